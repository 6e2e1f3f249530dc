/** The field for the API key, shown once a server asks. The key lasts as long as the tab. */

import { clearMarks, markField } from "./problems.js";

const STORED_AS = "fluidq-api-key";
const form = document.getElementById("access");
const input = document.getElementById("api-key");

input.value = sessionStorage.getItem(STORED_AS) ?? "";
form.hidden = !input.value;
form.addEventListener("submit", (event) => event.preventDefault());

export const apiKey = () => input.value.trim();

export function onKeyChange(listener) {
  input.addEventListener("change", () => {
    sessionStorage.setItem(STORED_AS, apiKey());
    clearMarks(form);
    listener();
  });
}

export function askForKey(takeFocus) {
  form.hidden = false;
  clearMarks(form);
  markField(form, apiKey() ? "The server does not know this key." : "This server needs a key.");
  if (takeFocus) input.focus();
}

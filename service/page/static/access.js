/** The field for the API key. The key lasts as long as the browser's tab. */

import { clearMarks, markField } from "./problems.js";

const STORED_AS = "fluidq-api-key";
const form = document.getElementById("access");
const input = document.getElementById("api-key");

input.value = sessionStorage.getItem(STORED_AS) ?? "";
form.addEventListener("submit", (event) => event.preventDefault());

export const apiKey = () => input.value.trim();

export function onKeyChange(listener) {
  input.addEventListener("change", () => {
    sessionStorage.setItem(STORED_AS, apiKey());
    clearMarks(form);
    listener();
  });
}

export function askForKey() {
  clearMarks(form);
  markField(
    form,
    apiKey() ? "The server does not know this key." : "This server needs a key.",
  ).focus();
}

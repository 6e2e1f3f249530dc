/** Shows the view that the address names: `#trace`, `#model`, an example's name, or a link. */

import { onKeyChange } from "./access.js";
import { isLink, openLink } from "./links.js";
import { ModelView } from "./model-view.js";
import { TraceView } from "./trace/view.js";

const model = new ModelView();
const trace = new TraceView({
  onOpen: () => goTo("trace"),
  onModel(request, loss) {
    model.load({ request, operation: "size", controls: { vary: "/capacity", bound: loss } });
    goTo("model");
  },
});
const views = { trace, model };
let shown = "trace";

function show(name) {
  shown = name;
  for (const other of Object.keys(views)) {
    document.getElementById(`${other}-view`).hidden = other !== name;
    document.querySelector(`nav [href="#${other}"]`).ariaCurrent = other === name ? "page" : null;
  }
}

/** The browser's Back button undoes this. */
function goTo(name) {
  if (shown !== name || isLink(location.hash)) history.pushState(null, "", `#${name}`);
  show(name);
}

async function follow(hash) {
  if (isLink(hash)) {
    return openLink(hash, (contents) => {
      const name = contents.trace ? "trace" : "model";
      views[name].load(contents[name]);
      show(name);
    });
  }
  if (["", "#trace"].includes(hash)) return show("trace");
  // That is the skip link's.
  if (hash === "#answers" && shown === "model") return;
  show("model");
  await model.showExample(hash.slice(1));
}

const report = (error) => views[shown].fail(error);

async function start() {
  // This also finds out at once whether the server needs a key.
  await Promise.all([follow(location.hash), model.listExamples()]);
}

async function resume() {
  await Promise.all([views[shown].resume(location.hash.slice(1)), model.listExamples()]);
}

addEventListener("hashchange", () => follow(location.hash).catch(report));
onKeyChange(() => resume().catch(report));
show("trace");
start().catch(report);

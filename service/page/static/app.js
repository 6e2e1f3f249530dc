/** Starts the page. The address names a view (`#trace`, `#model`), an example, or a link. */

import { onKeyChange } from "./access.js";
import { ModelView } from "./model-view.js";
import { Navigation } from "./navigation.js";
import { TraceView } from "./trace/view.js";

const navigation = new Navigation();
const model = new ModelView(navigation);
const trace = new TraceView(navigation, (request) => {
  navigation.begin("model");
  model.openLink({ request });
});

/** Listing the examples also finds out at once whether the server needs a key. */
const alongWithExamples = (work) =>
  Promise.all([work, model.listExamples()]).catch((error) => navigation.view.fail(error));

onKeyChange(() => alongWithExamples(navigation.view.resume()));
alongWithExamples(navigation.start({ trace, model }).then(() => trace.watchIntake()));

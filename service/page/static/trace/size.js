/** The capacity or the buffer that a trace needs: POST /v1/size. */

import { checkbox, element } from "../dom.js";
import { spell } from "../units.js";
import { secondTrace } from "./second-trace.js";
import { sizeRows } from "./size-curve.js";
import { sizeView } from "./size-view.js";
import { sizingFields } from "./sizing-fields.js";
import { traceTitle } from "./summary.js";

export function size(controls, { form, subject, saveAs, onModel }) {
  const bursts = secondTrace("bursts", "Capture of bursts", "/bursts");
  const fitBox = checkbox("Fit a model too, which takes some seconds", true, () => {});
  fitBox.control.name = "fit";
  const fields = sizingFields(form, subject, bursts.element, fitBox);
  const named = ({ trace }) => traceTitle(trace, subject.summary);

  function buttons(answer, body) {
    const report = async (blob) =>
      new Blob([JSON.parse(await blob.text()).report], { type: "text/html" });
    const saveReport = () =>
      saveAs("report.html", { fields: { report: named(body).slice(0, 200) }, convert: report });
    const open = () => onModel(asModel(answer, body));
    return [
      element(
        "button",
        { title: "One page to print or to send", onclick: saveReport },
        "Save the report",
      ),
      element(
        "button",
        { title: "To add other traffic, or to find delays", onclick: open },
        "Open as a model",
      ),
    ];
  }

  return {
    path: "v1/size",
    hasProgress: true,
    csv: (answer, body) => sizeRows(answer, body, named(body)),
    follow(_request, before) {
      bursts.follow(before);
      fields.follow();
      form.querySelector(".primary").textContent =
        controls.find.value === "buffer" ? "Size the buffer" : "Size the link";
    },
    build: (request) => ({
      ...request,
      ...fields.read(),
      bursts: bursts.read(),
      fit: controls.fit.checked ? undefined : false,
    }),
    show(answer, body) {
      subject.showEpisodes(body.trace, answer);
      return sizeView(answer, body, {
        summary: subject.summary,
        title: named(body),
        buttons: buttons(answer, body),
      });
    },
  };
}

/** The link of the size that was found. */
function asModel({ value, unit }, { trace, units, buffer, capacity, count = 1 }) {
  const found = spell(value, unit, { up: true });
  const model = {
    type: "multiplexer",
    sources: [{ count, trace }],
    capacity: capacity ?? found,
    buffer: buffer ?? found,
  };
  return { model, units };
}

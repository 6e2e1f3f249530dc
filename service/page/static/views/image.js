/** A plot as a PNG that stands alone: with its title, its legend and its `remarks`. */

import { element } from "../dom.js";
import { save } from "../exports.js";
import { colour, drawChart } from "./chart.js";

const CHART = { width: 860, height: 400 };
const MARGIN = 20;
const LINE = 20;
const font = (style) => `${style} system-ui, sans-serif`;

export async function saveImage(spec) {
  // It is drawn anew, so that the picture has one size on every screen.
  const holder = element("div", { class: "off-screen", "aria-hidden": "true" });
  document.body.append(holder);
  const chart = drawChart(spec, CHART, holder);
  await new Promise((drawn) => setTimeout(drawn));
  const canvas = element("canvas");
  // The first pass finds the height.
  const height = paint(canvas.getContext("2d"), spec, chart);
  canvas.width = (CHART.width + 2 * MARGIN) * uPlot.pxRatio;
  canvas.height = height * uPlot.pxRatio;
  const context = canvas.getContext("2d");
  context.fillStyle = colour("card");
  context.fillRect(0, 0, canvas.width, canvas.height);
  context.scale(uPlot.pxRatio, uPlot.pxRatio);
  paint(context, spec, chart);
  chart.destroy();
  holder.remove();
  const name = spec.title
    .toLowerCase()
    .match(/[a-z\d]+/g)
    .join("-");
  canvas.toBlob((blob) => save(blob, `${name}.png`));
}

/** Gives the height that it took. */
function paint(context, { title, summary, lines, remarks = [] }, chart) {
  let top = MARGIN;
  function write(text, style, colourName) {
    Object.assign(context, {
      font: font(style),
      fillStyle: colour(colourName),
      textBaseline: "top",
    });
    for (const row of wrap(context, text)) {
      context.fillText(row, MARGIN, top);
      top += LINE;
    }
    top += 4;
  }
  write(title, "600 17px", "ink");
  if (summary) write(summary, "14px", "ink");
  context.drawImage(chart.ctx.canvas, MARGIN, top, CHART.width, CHART.height);
  top = paintLegend(context, lines, top + CHART.height + 8) + 8;
  for (const remark of remarks) write(remark, "13px", "warning");
  return top + MARGIN / 2;
}

function paintLegend(context, lines, top) {
  let left = MARGIN;
  context.font = font("13px");
  for (const line of lines) {
    const width = 44 + context.measureText(line.label).width;
    if (left > MARGIN && left + width > CHART.width) [left, top] = [MARGIN, top + LINE];
    context.fillStyle = colour(line.colour);
    context.fillRect(left, top + 5, 18, 3);
    if (line.dashed)
      Object.assign(context, { fillStyle: colour("card") }).fillRect(left + 7, top, 4, 12);
    context.fillStyle = colour("ink");
    context.fillText(line.label, left + 24, top);
    left += width;
  }
  return top + LINE;
}

function wrap(context, text) {
  const rows = [];
  for (const word of text.split(" ")) {
    const longer = `${rows.at(-1)} ${word}`;
    if (rows.length && context.measureText(longer).width <= CHART.width) rows.splice(-1, 1, longer);
    else rows.push(word);
  }
  return rows;
}

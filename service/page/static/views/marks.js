/** Thresholds, point masses and other marks, drawn over a plot. */

import { formatNumber } from "../numbers.js";
import { colour } from "./chart.js";

const MOST_NAMED = 6;
const KEY_WIDTH = 100;

/** A dashed line at each of `borders`, which have a `level` and a `name`. */
export function drawBorders(plot, x, borders) {
  draw(plot, "muted", (context, area) => {
    context.setLineDash([4, 4]);
    context.globalAlpha = borders.length > MOST_NAMED ? 0.35 : 1;
    const write = writer(context, area);
    for (const { level, name } of borders) {
      const left = across(plot, area, x, level);
      line(context, left, area.bottom, area.top);
      if (borders.length <= MOST_NAMED) write(name, left, area.top - 8, "center");
    }
  });
}

/** A stem for each mass, on the scale of the right-hand axis. */
export function drawMasses(plot, x, masses) {
  draw(plot, "mass", (context, area) => {
    context.lineWidth = 2.5;
    const write = writer(context, area);
    for (const { level, total } of masses) {
      const left = across(plot, area, x, level);
      const top = area.bottom - total * (area.bottom - area.top);
      line(context, left, area.bottom, top);
      context.beginPath();
      context.arc(left, top, 4.5, 0, 2 * Math.PI);
      context.fill();
      const side = left > (area.left + 3 * area.right) / 4 ? -1 : 1;
      const text = `P = ${formatNumber(total, total > 0.999 ? 6 : 3)}`;
      write(text, left + 8 * side, Math.max(top - 8, area.top + 12), side > 0 ? "left" : "right");
    }
  });
}

/** A dashed line across the plot for each of `rates`, with a `rate` and a `name`. */
export function drawRates(plot, y, rates) {
  draw(plot, "muted", (context, area) => {
    context.setLineDash([4, 4]);
    const write = writer(context, area);
    for (const { rate, name, isLeft } of rates) {
      const top = upward(plot, area, y, rate);
      context.beginPath();
      context.moveTo(area.left, top);
      context.lineTo(area.right, top);
      context.stroke();
      if (isLeft) write(name, area.left + 4, top + 18 < area.bottom ? top + 15 : top - 6, "left");
      else write(name, area.right - 4, top - 6, "right");
    }
  });
}

/** A ring around one point, with its `name`. */
export function drawChoice(plot, x, y, { level, rate, name }) {
  draw(plot, "ink", (context, area) => {
    const [left, top] = [across(plot, area, x, level), upward(plot, area, y, rate)];
    context.lineWidth = 2;
    context.beginPath();
    context.arc(left, top, 7, 0, 2 * Math.PI);
    context.stroke();
    const isHigh = top < area.top + 30;
    writer(context, area)(name, left + 10, isHigh ? top + 24 : top - 11, "left");
  });
}

/** Shade all that lies left of `level`. */
export function drawShade(plot, x, level) {
  draw(plot, "warning", (context, area) => {
    const right = Math.min(across(plot, area, x, level), area.right);
    context.globalAlpha = 0.08;
    context.fillRect(area.left, area.top, Math.max(right - area.left, 0), area.bottom - area.top);
  });
}

/** A band over each [start, end], wide enough to be seen, with a pointer above it. */
export function drawBands(plot, x, bands) {
  draw(plot, "mass", (context, area) => {
    for (const band of bands) {
      const [left, right] = band.map((value) => across(plot, area, x, value));
      const [middle, width] = [(left + right) / 2, Math.max(right - left, 2)];
      context.globalAlpha = 0.3;
      context.fillRect(middle - width / 2, area.top, width, area.bottom - area.top);
      context.globalAlpha = 1;
      context.fill(new Path2D(`M${middle} ${area.top - 1}l-4 -7h8z`));
    }
  });
}

/** A grid of cells between `lefts` and `bottoms`, which are positions. `colours` go column by column. */
export function drawCells(plot, lefts, bottoms, colours) {
  draw(plot, "ink", (context, area) => {
    const xs = lefts.map((edge) => Math.round(area.left + plot.valToPos(edge, "x")));
    const ys = bottoms.map((edge) => Math.round(area.top + plot.valToPos(edge, "y")));
    for (const [index, fill] of colours.entries()) {
      const [column, row] = [Math.floor(index / (ys.length - 1)), index % (ys.length - 1)];
      context.fillStyle = fill ?? "transparent";
      context.fillRect(xs[column], ys[row + 1], xs[column + 1] - xs[column], ys[row] - ys[row + 1]);
    }
  });
}

/** Above the plot: the colours `tint(share)` from 0 to 1, between the names of their two `ends`. */
export function drawColourKey(plot, [least, most], tint) {
  draw(plot, "ink", (context, area) => {
    const left = area.left + context.measureText(least).width + 6;
    context.fillText(least, area.left, area.top - 8);
    context.fillText(most, left + KEY_WIDTH + 6, area.top - 8);
    for (let step = 0; step < KEY_WIDTH; step++) {
      context.fillStyle = tint(step / KEY_WIDTH);
      context.fillRect(left + step, area.top - 18, 1.5, 11);
    }
  });
}

/** Paint in CSS pixels, in one colour. */
function draw({ ctx: context, bbox }, colourName, paint) {
  const [left, top, width, height] = [bbox.left, bbox.top, bbox.width, bbox.height].map(
    (pixels) => pixels / uPlot.pxRatio,
  );
  context.save();
  context.scale(uPlot.pxRatio, uPlot.pxRatio);
  context.strokeStyle = context.fillStyle = colour(colourName);
  context.lineWidth = 1;
  context.font = "600 12px system-ui, sans-serif";
  context.textBaseline = "alphabetic";
  context.textAlign = "left";
  paint(context, { left, top, right: left + width, bottom: top + height });
  context.restore();
}

const across = (plot, area, x, level) => area.left + plot.valToPos(x.place(level), "x");

const upward = (plot, area, y, value) => area.top + plot.valToPos(y.place(value), "y");

function line(context, left, from, to) {
  context.beginPath();
  context.moveTo(left, from);
  context.lineTo(left, to);
  context.stroke();
}

/** Writes labels from left to right, and leaves out one that would run into the last. */
function writer(context, area) {
  let last = { right: -Infinity, top: 0 };
  return (text, anchor, top, align) => {
    const { width } = context.measureText(text);
    const wanted = anchor - width * { left: 0, center: 0.5, right: 1 }[align];
    const left = Math.max(0, Math.min(wanted, area.right + 16 - width));
    if (left < last.right + 4 && Math.abs(top - last.top) < 14) return;
    last = { right: left + width, top };
    context.save();
    context.setLineDash([]);
    Object.assign(context, { strokeStyle: colour("card"), lineWidth: 4, lineJoin: "round" });
    context.strokeText(text, left, top);
    context.fillText(text, left, top);
    context.restore();
  };
}

/** A link of format version 1 holds a curve of capacities, which becomes an answer of /v1/size. */

import { unitsOf } from "../units.js";

export function migrateTraceLink(contents) {
  if (contents.reading) return contents;
  const { name, options, leftOut, read, answered } = contents;
  const { loss, isTime, points, warnings } = answered.curve;
  const [buffer, typedLoss] = answered.typed;
  const sized = ({ buffer: size }, capacity) => ({
    capacity,
    ...(isTime
      ? { drain_time: size, buffer: size * capacity }
      : { buffer: size, drain_time: size / capacity }),
  });
  const chosen = points.find(({ isChosen }) => isChosen);
  const value = Math.max(chosen.replay, chosen.model ?? 0);
  const answer = {
    sought: "capacity",
    drain_time: sized(chosen, value).drain_time,
    units: read.units,
    unit: unitsOf(read).rate,
    value,
    replay_value: chosen.replay,
    model_value: chosen.model ?? null,
    curve: points.map((point) => ({
      ...sized(point, point.replay ?? null),
      model_capacity: point.model,
    })),
    warnings,
  };
  const starts = read.series.times;
  const durations = starts.map((start, index) => (starts[index + 1] ?? read.duration) - start);
  const series = { ...read.series, starts, durations };
  const trace = { attached: name, ...options };
  return {
    reading: {
      trace,
      summary: {
        ...read,
        series,
        reading: { ...read.reading, lines_left_out: leftOut.join(", ") },
      },
    },
    operation: "link",
    controls: { buffer, loss: typedLoss },
    answered: {
      body: { trace, buffer: isTime ? `${chosen.buffer} s` : buffer, loss_ratio: loss },
      text: JSON.stringify(answer),
    },
  };
}

// Keeping a figure's axes still during a drag, so that it is the curves that are seen to move.
/* exported copyAxes, holdAxes, holdMargins */

/**
 * Every axis, by a name such as "xaxis2" or "scenez".
 * @param {Attributes} layout
 * @returns {Generator<[string, Attributes]>}
 */
function* axesOf(layout) {
  for (const [name, part] of Object.entries(layout)) {
    if (/^[xy]axis/.test(name)) {
      yield [name, part];
    } else if (name.startsWith("scene")) {
      for (const letter of "xyz") {
        if (part?.[`${letter}axis`]) {
          yield [name + letter, part[`${letter}axis`]];
        }
      }
    }
  }
}

/**
 * @param {Attributes} layout One that plotly has drawn, and so has given every range.
 * @returns {Map<string, Attributes>}
 */
function copyAxes(layout) {
  return new Map([...axesOf(layout)].map(([name, axis]) => [name, structuredClone(axis)]));
}

/**
 * Gives the figure the held axes. One that its curves have all but left is widened, in `held` too.
 * @param {PlotlyFigure} figure
 * @param {Map<string, Attributes>} held
 */
function holdAxes({ data, layout }, held) {
  for (const [name, axis] of axesOf(layout)) {
    let kept = held.get(name);
    const isLog = axis.type === "log";
    if (!kept?.range || (kept.type === "log") !== isLog || kept.type === "category") {
      continue;
    }
    const ownRange = axis.range;
    const wider = ownRange && widenedRange(kept.range, ownRange);
    if (wider) {
      kept = { type: kept.type, range: wider };
      held.set(name, kept);
    }
    const { range, tickvals, ticktext, dtick } = kept;
    Object.assign(axis, { range: [...range], tickvals, ticktext, dtick, autorange: false });
    if (ownRange) {
      stretchRules(data, name, ownRange, range, isLog);
    }
  }
}

/**
 * If the two ranges hardly overlap, one that is wide enough to stay still again.
 * @param {number[]} held
 * @param {number[]} wanted
 * @returns {number[] | null}
 */
function widenedRange([low, high], [wantedLow, wantedHigh]) {
  const overlap = Math.min(high, wantedHigh) - Math.max(low, wantedLow);
  const width = wantedHigh - wantedLow;
  if (low < high && overlap < 0.3 * Math.min(high - low, width)) {
    return wantedLow < low ? [wantedLow - width, high] : [low, wantedHigh + width];
  }
  return null;
}

/**
 * Makes a line that spans the figure's own range, as the truth's does, span the held one.
 * @param {Attributes[]} traces
 * @param {string} axisName
 * @param {number[]} ownRange
 * @param {number[]} heldRange
 * @param {boolean} isLog
 */
function stretchRules(traces, axisName, ownRange, heldRange, isLog) {
  const letter = axisName[0];
  /** @param {number} end */
  const valueAt = (end) => (isLog ? 10 ** end : end);
  for (const trace of traces) {
    /** @type {number[] | undefined} */
    const ends = trace[letter];
    const isOnAxis = (trace[`${letter}axis`] ?? letter) === axisName.replace("axis", "");
    const spansAxis =
      ends?.length === 2 &&
      ends.every((end, i) => Math.abs(end - valueAt(ownRange[i])) <= 1e-9 * Math.abs(end));
    if (isOnAxis && spansAxis) {
      trace[letter] = heldRange.map(valueAt);
    }
  }
}

/**
 * Keeps the subplots where they are too, which spares plotly measuring every label.
 * @param {Attributes} layout
 * @param {PlotArea} area
 */
function holdMargins(layout, { l, r, t, b }) {
  layout.margin = { l, r, t, b, autoexpand: false };
  layout.hovermode = false;
  for (const [, axis] of axesOf(layout)) {
    Object.assign(axis, { automargin: false, fixedrange: true });
  }
}

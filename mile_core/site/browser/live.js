// A chart that follows its settings: sliders, the figure, its reading, its table and its notes.
(() => {
  const { element, slider, figure } = window.Mile;
  const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);
  const MOST_OPEN = 4, PROMPT_MS = 300;
  const ROUGH = "A rough chart, from fewer and smaller samples. Filling in…";

  function table({ columns, rows }) {
    const row = (tag, cells) => element("tr", "", ...cells.map((cell) => element(tag, "", cell)));
    const body = element("tbody", "", ...rows.map((cells) => row("td", cells)));
    const box = element("div", "mile-table", element("table", "", element("thead", "", row("th", columns)), body));
    return Object.assign(box, { tabIndex: 0, role: "group", ariaLabel: "Summary table" });
  }

  function sentences({ figure, reading, summary, notices = [], notes = [] }) {
    const lines = (kind, texts) => texts.map((text) => element("p", kind, text));
    return [
      ...lines("mile-reading", figure ? [reading] : []),
      ...lines("mile-notice", notices),
      ...(summary ? [table(summary)] : []),
      ...lines("mile-note", notes.filter((note) => !notices.includes(note))),
    ];
  }

  // `source(settings, { stage, signal })` gives an answer, or a promise of one: what the chart
  // route sends. A rough answer names the `next` stage to ask for. An error with `retryAfter`
  // seconds is tried again. `moved(name, text)` and `released(name, text)` report the sliders,
  // and `answered(answer)` each answer for the latest settings. The rest is as in `figure`.
  function live(parent, { source, settings, sliders = [], moved, released, answered, ...options }) {
    const bank = element("div", "mile-sliders"), status = element("div", "mile-status");
    const picture = element("div", "mile-picture", status), text = element("div", "mile-text");
    const root = element("div", "mile-live", bank, picture, text), chart = figure(picture, options);
    const open = []; // Questions not yet answered, the oldest first.
    let wanted, dragging = false, room = 1, timer, latest, previous, painted, changed, scheduled, specs;
    status.setAttribute("role", "status");
    parent.append(root);

    function report(state, ...message) {
      if (root.dataset.state === state && !message.length) return;
      root.dataset.state = state;
      status.replaceChildren(...message);
    }

    // A chart that is waited for fades, but not one that is always a step behind a moving hand.
    const behind = () => (dragging ? "moving" : "waiting");

    function paint() {
      // In a drag, look again in the very next frame: an answer may come at any moment before it.
      scheduled = dragging && requestAnimationFrame(paint);
      if (!changed) return;
      // Answers come in bursts. In a drag the last two take a frame each, which evens the motion.
      const { answer, about } = (dragging && previous) || latest;
      [changed, previous] = [dragging && Boolean(previous), null];
      chart.show(answer.figure, { hold: dragging });
      if (painted !== answer) text.replaceChildren(...sentences((painted = answer)));
      if (root.dataset.state === "stale") return;
      if (!answer.figure) report("empty", answer.reading);
      else if (answer.rough) report("rough", ROUGH, Object.assign(element("progress"), { ariaLabel: "Filling in" }));
      else report(about === wanted ? "current" : behind());
      if (about === wanted) answered?.(answer);
    }

    function repaint() {
      changed = Boolean(latest);
      scheduled ||= requestAnimationFrame(paint);
    }

    function fail(error, stage) {
      const retry = Object.assign(element("button", "", "Try again"), { onclick: () => askAfresh(stage) });
      const old = !latest ? "" : latest.about === wanted ? " The chart shown is rough." : " The chart shown is out of date.";
      report("stale", `${error.message}${old} `, retry);
      // A crowd that was turned away together must not come back together.
      if (error.retryAfter) timer = setTimeout(() => askAfresh(stage), 1000 * error.retryAfter * (1 + Math.random()));
    }

    function callOff(count = open.length) {
      clearTimeout(timer);
      for (const question of open.splice(0, count)) question.abort();
    }

    function askAfresh(stage = 0) {
      callOff();
      ask(stage);
    }

    // The next question is asked before this answer is drawn, so that computing and drawing overlap.
    async function ask(stage = 0) {
      const about = wanted, mine = Object.assign(new AbortController(), { stage, about }), start = performance.now();
      let answer, error;
      open.push(mine);
      try {
        answer = await source(about, { stage, signal: mine.signal });
      } catch (caught) {
        error = caught;
      }
      if (mine.signal.aborted) return;
      callOff(open.indexOf(mine)); // Older ones would now be a step back.
      open.shift();
      // Several questions under way give an answer for every frame. A slow source gets only one.
      room = !error && performance.now() - start < PROMPT_MS ? MOST_OPEN : 1;
      if (error) return (callOff(), fail(error, about === wanted ? stage : 0));
      previous = changed && latest?.answer !== painted ? latest : null;
      latest = { answer, about };
      if (root.dataset.state === "stale") report(behind());
      if (about === wanted && answer.next) timer = setTimeout(() => ask(answer.next), dragging ? 250 : 0);
      if (about !== wanted && open.at(-1)?.about !== wanted && open.length < room) ask();
      repaint();
    }

    // While `drag` is true the axes hold still.
    function set(next, drag = false) {
      const isNew = !same(next, wanted);
      dragging = drag;
      for (const each of bank.children) each.show(next[each.dataset.name]);
      if (!isNew) return repaint();
      wanted = next;
      if (root.dataset.state !== "stale") report(behind(), ...(painted?.rough ? status.childNodes : []));
      // In a drag a first answer is worth waiting for, or none would ever arrive.
      if (!drag || open[0]?.stage !== 0) askAfresh();
      else if (open.length < room) ask();
    }

    function setSliders(next) {
      if (same(next, specs)) return;
      bank.replaceChildren(...(specs = next).map((spec) => {
        const made = slider(spec, {
          move: (value, drag) => (set({ ...wanted, [spec.name]: value }, drag), moved?.(spec.name, value, drag)),
          release: (value) => (set(wanted), released?.(spec.name, value)),
        });
        made.dataset.name = spec.name;
        return made;
      }));
    }

    setSliders(sliders);
    set(settings);
    return {
      set,
      setSliders,
      figure: chart,
      get settings() { return wanted; },
      remove() {
        callOff();
        cancelAnimationFrame(scheduled);
        chart.remove();
        root.remove();
      },
    };
  }

  Object.assign(window.Mile, { live });
})();

// A class on the lessons page: a panel in the sidebar, and a stage for the votes and the samples.
/* global Steering, setText, htmlElement */

/** @typedef {{ site: string, isLocal: boolean }} PanelData */
/** @typedef {{ lesson: string, revealed: boolean, large: boolean }} StageData */

const DISPLAY_LABELS = { chart: "Chart", votes: "Votes", samples: "Our samples" };

/** @type {Steering | undefined} */
let sharedSteering;
/** @type {Set<() => void>} Each draws one part again. */
const classRenderers = new Set();
/** @type {StageData | null} */
let staged = null;
/** @type {{ settings: Settings, dragging: boolean } | null} Of the lesson's chart, once it is up. */
let lessonChart = null;

function renderClass() {
  for (const render of classRenderers) {
    render();
  }
}

/** @param {string} root */
function steeringAt(root) {
  sharedSteering ??= new Steering(root, renderClass);
  return sharedSteering;
}

function projectStage() {
  const settings = lessonChart?.settings ?? {};
  sharedSteering?.project(staged && { lesson: staged.lesson, revealed: staged.revealed, settings });
}

/** @type {(label: string, click: () => unknown, className?: string) => HTMLButtonElement} */
function classButton(label, click, className = "") {
  const button = Mile.element("button", className, label);
  button.addEventListener("click", click);
  return button;
}

/** @type {(className: string, role: string) => HTMLElement} */
function withRole(className, role) {
  const region = Mile.element("div", className);
  region.setAttribute("role", role);
  return region;
}

/** @param {number} count */
const joinedText = (count) =>
  `${count.toLocaleString("en")} ${count === 1 ? "has" : "have"} joined`;

/**
 * Shows a dialog, which goes when it is closed.
 * @param {HTMLElement} parent
 * @param {string} name
 * @param {HTMLElement[]} content
 * @param {string} closeLabel
 */
function openDialog(parent, name, content, closeLabel) {
  const dialog = Mile.element("dialog", "mile-dialog", ...content);
  const close = classButton(closeLabel, () => dialog.close());
  close.autofocus = true;
  content[content.length - 1].append(close);
  dialog.setAttribute("aria-label", name);
  dialog.addEventListener("close", () => dialog.remove());
  parent.append(dialog);
  dialog.showModal();
  return dialog;
}

/** @type {(parent: HTMLElement, steering: Steering, isLocal: boolean) => void} */
function openInvitation(parent, steering, isLocal) {
  if (!steering.invitation) {
    return;
  }
  const { link, qr, code } = steering.invitation;
  const image = Mile.element("img");
  image.src = qr;
  image.alt = "A QR code of the class's link";
  const start = link.slice(0, -code.length).replace(/^http:\/\//, "");
  const joined = Mile.element("div", "mile-joined");
  const side = Mile.element("div", "", Mile.element("h2", "", "Join the class"));
  side.append(Mile.element("p", "mile-link", start, Mile.element("b", "", code)), joined);
  if (isLocal) {
    const advice = "Only this computer can open it. For a class, start mile --host 0.0.0.0.";
    side.append(Mile.element("p", "mile-trouble", advice));
  }
  const dialog = openDialog(parent, "Join the class", [image, side], "Go to the lesson");
  dialog.classList.add("mile-invitation");
  const render = () => setText(joined, joinedText(steering.board?.joined ?? 0));
  render();
  classRenderers.add(render);
  dialog.addEventListener("close", () => classRenderers.delete(render));
}

/** @param {Steering} steering */
async function saveTallies(steering) {
  const csv = await steering.tallies();
  if (csv) {
    const link = Mile.element("a");
    link.href = URL.createObjectURL(csv);
    link.download = `mile-class-${steering.invitation?.code}.csv`;
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  }
}

/** @type {(parent: HTMLElement, steering: Steering) => void} */
function confirmEnd(parent, steering) {
  const save = classButton("Download the tallies", () => saveTallies(steering));
  const end = classButton("End the class", () => {
    dialog.close();
    steering.end();
  });
  const content = [
    Mile.element("h2", "", "End the class?"),
    Mile.element("p", "", "Its votes are kept nowhere else, and will be gone."),
    Mile.element("div", "mile-buttons", save, end),
  ];
  const dialog = openDialog(parent, "End the class?", content, "Cancel");
}

/**
 * After the reveal, the stage's fuller messages are below the chart.
 * @param {Steering} steering
 */
function statusText({ isSteering, trouble, board }) {
  if (!isSteering) {
    return "not steered from this tab";
  }
  return trouble || (board ? joinedText(board.joined) : "connecting…");
}

/** @type {(parent: HTMLElement, data: PanelData, root: string) => Part} */
function classPanel(parent, { site, isLocal }, root) {
  const steering = steeringAt(root);
  const panel = Mile.element("div", "mile-class mile-panel");
  const invite = classButton("Invite", () => openInvitation(panel, steering, isLocal));
  const start = classButton("Start a class", async () => {
    start.disabled = true;
    await steering.start(site);
    start.disabled = false;
    invite.focus();
    openInvitation(panel, steering, isLocal);
  });
  const summary = Mile.element("div");
  const displays = Object.entries(DISPLAY_LABELS).map(([display, label]) => {
    const button = classButton(label, () => steering.command("display", { display }));
    return { display, button };
  });
  const switches = withRole("mile-buttons mile-displays", "group");
  switches.setAttribute("aria-label", "On the projector");
  switches.append(...displays.map(({ button }) => button));
  const tallies = classButton("Tallies (CSV)", () => saveTallies(steering));
  const end = classButton("End", () => confirmEnd(panel, steering));
  const actions = Mile.element("div", "mile-buttons", invite, tallies, end);
  panel.append(start, summary, actions, switches);
  parent.append(panel);

  function render() {
    const { invitation, board, isSteering } = steering;
    start.hidden = invitation !== null;
    summary.hidden = invitation === null;
    actions.hidden = !isSteering;
    switches.hidden = !board?.revealed;
    setText(summary, `Class ${invitation?.code} · ${statusText(steering)}`);
    for (const { display, button } of displays) {
      const isOffered = { chart: true, votes: board?.choices.length, samples: board?.draws };
      button.hidden = !isOffered[/** @type {Board["display"]} */ (display)];
      button.setAttribute("aria-pressed", String(display === board?.display));
    }
  }
  classRenderers.add(render);
  return {
    update: render,
    remove() {
      classRenderers.delete(render);
      panel.remove();
    },
  };
}

/** @type {(count: number, total: number) => HTMLElement} */
function barCell(count, total) {
  const share = total ? count / total : 0;
  const bar = Mile.element("span", "mile-bar");
  bar.style.setProperty("--share", String(share));
  const label = Mile.element("span", "", Mile.element("b", "", `${Math.round(100 * share)}%`));
  label.append(` (${count})`);
  return Mile.element("td", "", Mile.element("div", "", bar, label));
}

/**
 * The choices, with a column of bars for each round that is shown.
 * @param {Board} board
 */
function votesTable({ choices, bars, right, round }) {
  const rounds = bars ?? [];
  const rows = choices.map((html, choice) => {
    const name = Mile.element("th", "", htmlElement("span", html));
    name.scope = "row";
    if (choice === right) {
      name.append(" ", Mile.element("b", "", "✓ Right"));
    }
    const cells = rounds.map(({ counts }) => {
      const total = counts.reduce((sum, count) => sum + count);
      return barCell(counts[choice], total);
    });
    return Mile.element("tr", choice === right ? "mile-right" : "", name, ...cells);
  });
  const table = Mile.element("table", "mile-votes", Mile.element("tbody", "", ...rows));
  table.dataset.rounds = String(rounds.length);
  if (rounds.length > 0 && round.number > 1) {
    const names = rounds.map(({ number }) => Mile.element("th", "", `Round ${number}`));
    table.prepend(Mile.element("thead", "", Mile.element("tr", "", Mile.element("td"), ...names)));
  }
  return table;
}

/** @param {Board} board */
function turnoutText({ round, voted, joined, choices }) {
  if (choices.length === 0) {
    return `${joinedText(joined)}. This lesson has no choices to vote on.`;
  }
  const opening = round.number > 1 ? `Round ${round.number}: ` : "";
  const turnout = `${voted} of ${joined} ${voted === 1 ? "has" : "have"} voted`;
  return opening + turnout + (round.open ? "" : ". The vote is closed.");
}

/** @param {Steering} steering */
function votesView(steering) {
  const table = Mile.element("div");
  // No live region: a screen reader would speak of nothing else while a hall votes.
  const turnout = Mile.element("div", "mile-turnout");
  const round = () => ({ round: steering.board?.round.id });
  const close = classButton("", () => {
    steering.command("voting", { ...round(), open: !steering.board?.round.open });
  });
  const bars = classButton("", () => steering.command("bars", { shown: !steering.board?.bars }));
  const again = classButton("Ask again", () => {
    if (steering.board?.voted) {
      steering.command("again", round());
    }
  });
  const buttons = Mile.element("div", "mile-buttons", close, bars, again);
  const root = Mile.element("div", "", table, Mile.element("div", "mile-tally", turnout, buttons));
  let shownJson = "";

  /** @param {Board} board */
  function show(board) {
    const json = JSON.stringify([board.choices, board.bars, board.right, board.round.number]);
    if (json !== shownJson) {
      shownJson = json;
      table.replaceChildren(votesTable(board));
    }
    setText(turnout, turnoutText(board));
    setText(close, board.round.open ? "Close the vote" : "Reopen the vote");
    setText(bars, board.bars ? "Hide the votes" : "Show the votes");
    again.setAttribute("aria-disabled", String(board.voted === 0)); // It keeps the focus.
    turnout.hidden = board.revealed;
    buttons.hidden = board.revealed || board.choices.length === 0;
  }
  return { root, show };
}

/** @param {SamplesAnswer["scores"]} scores */
function scoreNodes(scores) {
  const nodes = scores.map(({ label, held, of, usual }) => {
    const ours = Mile.element("b", "", `${held} of ${of}`);
    const simulated = Mile.element("small", "", `${usual} in simulation`);
    return Mile.element("span", "mile-score", `${label}: `, ours, " ", simulated);
  });
  const heading = Mile.element("span", "mile-score", "95% intervals that hold the truth");
  return nodes.length > 0 ? [heading, ...nodes] : [];
}

/** @param {Steering} steering */
function samplesView(steering) {
  const scores = Mile.element("div", "mile-scores");
  const root = Mile.element("div", "mile-samples", scores);
  /** @type {LiveChart | null} */
  let chart = null;

  /** @type {Source} */
  async function source() {
    const { status, body } = await steering.request("samples");
    if (status !== 200) {
      throw Object.assign(new Error(body.message), { retryAfter: 1 });
    }
    scores.replaceChildren(...scoreNodes(body?.scores ?? []));
    return body ?? { figure: null, reading: "Simulating…" };
  }

  /** @param {Board | null} board With null, the chart is taken down. */
  function show(board) {
    if (!board || !lessonChart) {
      chart?.remove();
      chart = null;
      return;
    }
    const settings = { tag: board.samplesTag };
    chart ??= Mile.live(root, { source, settings, fill: true, large: staged?.large });
    chart.figure.options.large = staged?.large;
    chart.set(settings, lessonChart.dragging);
    root.toggleAttribute("data-behind", !board.samplesCurrent);
  }
  return { root, show };
}

/** @type {PartKind} */
function classStage(parent, _data, root) {
  const steering = steeringAt(root);
  const trouble = withRole("mile-trouble", "alert");
  const elsewhere = Mile.element("div", "mile-trouble", "This tab does not steer your class. ");
  elsewhere.append(classButton("Steer it from here", () => steering.takeOver()));
  const votes = votesView(steering);
  const samples = samplesView(steering);
  const stage = Mile.element("div", "mile-class mile-stage", trouble, elsewhere);
  stage.append(votes.root, samples.root);
  parent.append(stage);
  /** @type {StageData | undefined} */
  let own;

  function render() {
    const { board, invitation, isSteering } = steering;
    const isCurrent = board?.lesson === own?.lesson && board?.revealed === own?.revealed;
    // The style sheet hides whatever the stage stands in for.
    let display = "chart";
    if (board && isCurrent) {
      display = board.revealed ? board.display : "votes";
      votes.show(board);
    }
    stage.dataset.display = display;
    setText(trouble, steering.trouble);
    elsewhere.hidden = !invitation || isSteering;
    votes.root.hidden = display !== "votes";
    samples.root.hidden = display !== "samples";
    stage.hidden = display === "chart" && elsewhere.hidden && !steering.trouble;
    samples.show(display === "samples" ? board : null);
  }
  classRenderers.add(render);
  return {
    update(/** @type {any} */ data) {
      // A slider's move brings the same data again, even to a stage that is on its way out.
      if (data !== own) {
        own = data;
        staged = data;
        lessonChart = data.revealed ? lessonChart : null;
        projectStage();
      }
      render();
    },
    remove() {
      classRenderers.delete(render);
      samples.show(null);
      stage.remove();
      if (staged === own) {
        staged = null;
        projectStage();
      }
    },
  };
}

addEventListener("mile:settings", (event) => {
  lessonChart = /** @type {CustomEvent} */ (event).detail;
  projectStage();
  renderClass();
});
Object.assign(Mile.page.kinds, { "class-panel": classPanel, "class-stage": classStage });

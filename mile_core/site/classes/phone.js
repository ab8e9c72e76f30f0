// A student's page. The server knows the student's place and vote; this shows them, and sends taps.
/* global classRequest, Sleeper, setText, htmlElement */

/** @typedef {{ action: "vote" | "draw", round: number, choice?: number }} Tap */

const classAddress = location.origin + location.pathname;
const classesRoot = new URL("./", classAddress).href;
const plotlyAddress = classesRoot + document.currentScript?.dataset.plotly;
const phoneSleeper = new Sleeper();

/** @type {PhoneScreen | undefined} */
let phoneScreen;
/** @type {Tap | null} The last tap, until the server has answered it. */
let unsentTap = savedTap();
/** Why the server did not count the last vote. */
let voteRefusal = "";
let hasEnded = false;
let phonePoll = new AbortController();
/** @type {Promise<void> | undefined} */
let plotlyLoad;
/** @type {LiveChart | undefined} */
let phoneChart;
/** @type {Map<string, string>} What each part of the page shows, in JSON. */
const shownParts = new Map();

/** @param {string} id */
const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @param {string} section */
const headingOf = (section) => /** @type {HTMLElement} */ (byId(section).querySelector("h1"));

/** @returns {Tap | null} */
function savedTap() {
  try {
    return JSON.parse(localStorage.getItem(classAddress) ?? "null");
  } catch {
    return null;
  }
}

/**
 * A tap made without a connection is kept, so that a reload does not lose it.
 * @param {Tap | null} tap
 */
function keepTap(tap) {
  unsentTap = tap;
  try {
    if (tap) {
      localStorage.setItem(classAddress, JSON.stringify(tap));
    } else {
      localStorage.removeItem(classAddress);
    }
  } catch {
    // Without storage it lasts as long as the page.
  }
}

/** @param {Tap} tap */
function sendTap(tap) {
  keepTap(tap);
  voteRefusal = "";
  showScreen();
  phonePoll.abort();
  phoneSleeper.wake();
}

/**
 * Whether a part of the page must be drawn again. Leaving the rest alone keeps the focus.
 * @param {string} part
 * @param {unknown} content
 */
function hasChanged(part, content) {
  const json = JSON.stringify(content ?? null);
  const isNew = shownParts.get(part) !== json;
  shownParts.set(part, json);
  return isNew;
}

/**
 * @param {"waiting" | "question" | "revealed"} section
 * @param {string} heading
 */
function showSection(section, heading) {
  if (hasChanged("section", [section, heading])) {
    for (const each of ["waiting", "question", "revealed"]) {
      byId(each).hidden = each !== section;
    }
    document.title = `${heading} · MILE`;
    headingOf(section).textContent = heading;
    headingOf(section).focus({ preventScroll: true });
    scrollTo(0, 0);
  }
}

/** @type {(html: string, choice: number) => HTMLElement} */
function choiceLabel(html, choice) {
  const input = Mile.element("input");
  input.type = "radio";
  input.name = "vote";
  input.addEventListener("change", () => {
    if (phoneScreen) {
      sendTap({ action: "vote", round: phoneScreen.round.id, choice });
    }
  });
  return Mile.element("label", "", input, htmlElement("span", html));
}

/** @type {(screen: PhoneScreen, isSending: boolean) => string} */
function ballotText({ question, round, vote }, isSending) {
  if (question.choices.length === 0) {
    return "Think it over. The answer will appear here.";
  }
  if (isSending) {
    return "Sending your vote…";
  }
  const opening = round.number > 1 ? `Round ${round.number}. ` : "";
  if (!round.open) {
    return `${opening}The vote is closed. ${vote === null ? "" : "Yours was counted."}`;
  }
  if (vote === null) {
    return opening + (round.number > 1 ? "Vote again." : "Choose one to vote.");
  }
  return `${opening}Your vote is in. You can change it until the vote closes.`;
}

/** @param {PhoneScreen} screen */
function showQuestion(screen) {
  const { question, round } = screen;
  if (hasChanged("question", question)) {
    byId("predict").innerHTML = question.text;
    byId("terms").innerHTML = question.terms;
    byId("choices").replaceChildren(...question.choices.map(choiceLabel));
  }
  const isSending = unsentTap?.action === "vote" && unsentTap.round === round.id;
  const vote = isSending ? unsentTap?.choice : screen.vote;
  for (const [choice, input] of byId("choices").querySelectorAll("input").entries()) {
    input.checked = choice === vote;
    input.disabled = !round.open;
  }
  setText(byId("ballot"), ballotText(screen, isSending));
  showSection("question", question.heading);
}

/** @type {(choices: string[], vote: number | null, right: number) => (Node | string)[]} */
function verdictNodes(choices, vote, right) {
  const answer = htmlElement("span", choices[right]);
  if (vote === right) {
    return [Mile.element("b", "", "You were right: "), answer];
  }
  const said = vote === null ? [] : ["You said: ", htmlElement("span", choices[vote]), " "];
  return [...said, Mile.element("b", "", "The answer: "), answer];
}

/** @param {ControlSpec} control */
function menuLabel({ name, label, stops, options = [] }) {
  const menu = Mile.element("select");
  menu.append(...stops.map((stop, index) => new Option(options[index], stop)));
  menu.value = phoneChart?.settings[name] ?? "";
  menu.addEventListener("change", () => {
    phoneChart?.set({ ...phoneChart.settings, [name]: menu.value });
  });
  return Mile.element("label", "", label, menu);
}

/** @param {LessonAnswer} answer */
function showChart({ page, settings, controls }) {
  const route = Mile.routeSource(classesRoot, page);
  phoneChart?.remove();
  phoneChart = Mile.live(byId("chart"), {
    source: async (wanted, how) => (await Promise.all([route(wanted, how), plotlyLoad]))[0],
    settings,
    sliders: controls.filter(({ options }) => !options),
    fill: true,
  });
  byId("menus").replaceChildren(...controls.filter(({ options }) => options).map(menuLabel));
}

/** @type {(kind: string, from: number, to?: number) => HTMLElement} */
function rulerMark(kind, from, to = from) {
  const mark = Mile.element("span", kind);
  mark.style.setProperty("--from", String(from));
  mark.style.setProperty("--to", String(to));
  return mark;
}

/** @param {boolean | null} holds */
function holdsNode(holds) {
  if (holds === null) {
    return Mile.element("small", "", "no interval");
  }
  return holds
    ? Mile.element("span", "held", "✓ holds the truth")
    : Mile.element("span", "missed", "✗ misses the truth");
}

/** @type {(row: OwnEstimate, truth: number) => HTMLElement} */
function estimateItem({ label, colour, estimate, interval, holds, places }, truth) {
  const [start = null, middle = null, end = null] = places;
  const ruler = Mile.element("div", "ruler", rulerMark("truth", truth));
  ruler.style.color = colour;
  if (start !== null && end !== null) {
    ruler.append(rulerMark("interval", start, end));
  }
  if (middle !== null) {
    ruler.append(rulerMark("estimate", middle));
  }
  const value = Mile.element("span", "", `${label} `, Mile.element("b", "", estimate));
  return Mile.element(
    "li",
    "",
    value,
    holdsNode(holds),
    ruler,
    Mile.element("small", "", interval),
  );
}

/** @param {OwnSample} sample */
function showSample({ number, message, truth = 0, rows = [], others = [] }) {
  const items = rows.map((row) => estimateItem(row, truth));
  for (const { label, holds } of others) {
    items.push(Mile.element("li", "", Mile.element("span", "", label), holdsNode(holds)));
  }
  setText(byId("sample-heading"), `Your sample, number ${number}`);
  byId("estimates").replaceChildren(Mile.element("ul", "", ...items));
  setText(byId("sample-setting"), message);
}

/** @type {(screen: PhoneScreen, answer: LessonAnswer) => void} */
function showAnswer({ question, vote, sample }, answer) {
  showSection("revealed", answer.heading);
  if (hasChanged("verdict", [question.choices, vote, answer.right])) {
    const nodes = answer.right === null ? [] : verdictNodes(question.choices, vote, answer.right);
    byId("verdict").replaceChildren(...nodes);
  }
  const wasOnButton = document.activeElement === byId("draw");
  byId("draw").hidden = !answer.draws || Boolean(sample);
  byId("sample").hidden = !sample;
  setText(byId("draw"), unsentTap?.action === "draw" ? "Drawing…" : "Draw my sample");
  if (hasChanged("sample", sample) && sample) {
    showSample(sample);
  }
  if (sample && wasOnButton) {
    byId("sample-heading").focus();
  }
  if (hasChanged("answer", answer)) {
    byId("explanation").innerHTML = answer.explanation;
    showChart(answer);
  }
}

function showScreen() {
  if (!phoneScreen) {
    return;
  }
  plotlyLoad ??= loadPlotly();
  if (phoneScreen.answer) {
    showAnswer(phoneScreen, phoneScreen.answer);
  } else {
    showQuestion(phoneScreen);
  }
}

/** Once the question is on the screen. The server sends it to a few phones at a time. */
async function loadPlotly() {
  await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
  while (!("Plotly" in window) && !hasEnded) {
    const script = Mile.element("script");
    script.src = plotlyAddress;
    await new Promise((resolve) => {
      script.addEventListener("load", resolve);
      script.addEventListener("error", () => setTimeout(resolve, 1000 + 3000 * Math.random()));
      document.head.append(script);
    });
    script.remove();
  }
}

/** What is on the screen stays, since the student may still be reading it. */
function showEnd() {
  hasEnded = true;
  keepTap(null);
  for (const input of byId("choices").querySelectorAll("input")) {
    input.disabled = true;
  }
  byId("draw").hidden = true;
  setText(byId("ballot"), "");
  if (!phoneScreen) {
    showSection("waiting", "This class has ended.");
    return;
  }
  const link = Mile.element("a", "", "Join another");
  link.href = classesRoot;
  byId("trouble").replaceChildren("This class has ended. ", link);
}

/**
 * Sends the last tap, or else asks for news.
 * @returns {Promise<number | null>} The seconds until the next exchange; null if the class is over.
 */
async function exchange() {
  const tap = unsentTap;
  phonePoll = new AbortController();
  const { signal } = phonePoll;
  const { status, body, pause } = tap
    ? await classRequest(`${classAddress}/${tap.action}`, { body: tap })
    : await classRequest(`${classAddress}/state?seen=${phoneScreen?.tag}`, { signal });
  if (status === 404) {
    return null;
  }
  if (!tap && signal.aborted) {
    return 0;
  }
  const isRefusedForGood = status === 400 || status === 409;
  if (status === 0 || (status >= 400 && !(tap && isRefusedForGood))) {
    const advice = status === 403 ? "" : " Trying again…";
    setText(byId("trouble"), body.message + advice);
    return 1 + Math.random();
  }
  if (unsentTap === tap && tap) {
    keepTap(null);
  }
  if (status === 200) {
    voteRefusal = phoneScreen?.round.id === body.round.id ? voteRefusal : "";
    phoneScreen = body;
  } else if (isRefusedForGood && tap?.action === "vote") {
    voteRefusal = `Your last tap was not counted. ${body.message}`;
  }
  setText(byId("trouble"), voteRefusal);
  showScreen();
  return unsentTap ? 0 : pause;
}

/** One request at a time, so that an old answer never overtakes a newer one. */
async function followClass() {
  for (let pause = await exchange(); pause !== null; pause = await exchange()) {
    if (pause > 0) {
      await phoneSleeper.sleep(pause);
    }
  }
  showEnd();
}

byId("code").textContent = `Class ${classAddress.slice(classesRoot.length).toUpperCase()}`;
byId("draw").addEventListener("click", () => {
  if (phoneScreen) {
    sendTap({ action: "draw", round: phoneScreen.round.id });
  }
});
followClass();

// Fetching charts from the server's chart route.
/* exported routeSource */

const MOST_KEPT_ANSWERS = 100;
// A slow chart and a dead server look alike, so after a while the server is asked if it is there.
const SILENCE_MS = 2500;
const PING_TIMEOUT_MS = 4000;
const REQUEST_TIMEOUT_MS = 90_000;

/** @type {Map<string, Answer>} Full answers by their address, the oldest first. */
const keptAnswers = new Map();
/** @type {string | null} The server's build when this page first heard from it. */
let firstBuild = null;
/** @type {Promise<boolean> | null} */
let pendingPing = null;

/** @type {(message: string, retryAfter?: number) => SourceError} */
const sourceError = (message, retryAfter) => Object.assign(new Error(message), { retryAfter });

/**
 * The source of a page's charts.
 * @param {string} root The site's address, ending in a slash.
 * @param {string} page The page's path, such as "iv".
 * @returns {Source}
 */
function routeSource(root, page) {
  return async (settings, { stage, signal }) => {
    const address = `${root}chart/${page}?${new URLSearchParams(settings)}`;
    const kept = keptAnswers.get(address);
    if (kept) {
      return kept;
    }
    const answer = await fetchAnswer(root, `${address}&stage=${stage}`, signal);
    if (!answer.rough) {
      keptAnswers.set(address, answer);
    }
    if (keptAnswers.size > MOST_KEPT_ANSWERS) {
      const [oldest] = keptAnswers.keys();
      keptAnswers.delete(oldest);
    }
    return answer;
  };
}

/**
 * @param {string} root
 * @param {string} address
 * @param {AbortSignal} signal
 * @returns {Promise<Answer>}
 */
async function fetchAnswer(root, address, signal) {
  const request = new AbortController();
  signal.addEventListener("abort", () => request.abort());
  const stopWatching = abortIfServerIsGone(root, request);
  let response;
  let answer;
  try {
    response = await fetch(address, { signal: request.signal });
    answer = response.status === 500 ? null : await response.json();
  } catch {
    throw sourceError("The server cannot be reached.", 3);
  } finally {
    stopWatching();
  }
  reloadIfUpgraded(response);
  if (response.status === 503) {
    throw sourceError(answer.reading, Number(response.headers.get("Retry-After")));
  }
  if (!response.ok && response.status !== 422) {
    throw sourceError("The server could not draw this chart.");
  }
  return answer;
}

/**
 * @param {string} root
 * @param {AbortController} request
 * @returns {() => void} Ends the watch.
 */
function abortIfServerIsGone(root, request) {
  const deadline = setTimeout(() => request.abort(), REQUEST_TIMEOUT_MS);
  const pings = setInterval(async () => {
    if (!(await isReachable(root))) {
      request.abort();
    }
  }, SILENCE_MS);
  return () => {
    clearTimeout(deadline);
    clearInterval(pings);
  };
}

/**
 * Pending requests share one ping, since a browser opens only six connections to a server.
 * @param {string} root
 */
function isReachable(root) {
  pendingPing ??= ping(root).finally(() => {
    pendingPing = null;
  });
  return pendingPing;
}

/** @param {string} root */
async function ping(root) {
  const request = new AbortController();
  const timer = setTimeout(() => request.abort(), PING_TIMEOUT_MS);
  try {
    await fetch(`${root}ping`, { signal: request.signal, cache: "no-store" });
    return true;
  } catch {
    return false;
  } finally {
    clearTimeout(timer);
  }
}

/**
 * After an upgrade, neither this script nor the answers that it keeps can be trusted.
 * @param {Response} response
 */
function reloadIfUpgraded(response) {
  const build = response.headers.get("Mile-Build");
  firstBuild ??= build;
  if (build && build !== firstBuild) {
    location.reload();
  }
}

// Talking to a class's routes, for the phones and the lecturer alike.
/* exported classRequest, Sleeper, setText, htmlElement */

const CLASS_TIMEOUT_MS = 6000;

/**
 * @typedef {object} ClassReply
 * @property {number} status 0 if MILE did not answer: a proxy's error page is no answer either.
 * @property {any} body
 * @property {number} pause The seconds to wait before asking for news again.
 */

/**
 * A GET, or with a body a POST. It never throws.
 * @param {string} url
 * @param {{ body?: object, headers?: Record<string, string>, signal?: AbortSignal }} how
 * @returns {Promise<ClassReply>}
 */
async function classRequest(url, { body, headers, signal }) {
  const request = new AbortController();
  const timer = setTimeout(() => request.abort(), CLASS_TIMEOUT_MS);
  signal?.addEventListener("abort", () => request.abort());
  try {
    const response = await fetch(url, {
      method: body ? "POST" : "GET",
      headers: body ? { ...headers, "Content-Type": "application/json" } : headers,
      body: body && JSON.stringify(body),
      signal: request.signal,
    });
    const answer = response.status === 204 ? null : await response.json();
    if (response.ok || typeof answer.message === "string") {
      const pause = Number(response.headers.get("Mile-Pause"));
      return { status: response.status, body: answer, pause };
    }
  } catch {
    // The caller tries again.
  } finally {
    clearTimeout(timer);
  }
  return { status: 0, body: { message: "No connection." }, pause: 0 };
}

/** The pause between requests. It lasts while the page is hidden, and ends when it is back. */
class Sleeper {
  wake = () => {};

  constructor() {
    document.addEventListener("visibilitychange", () => this.wake());
    addEventListener("online", () => this.wake());
  }

  /** @param {number} seconds */
  sleep(seconds) {
    return new Promise((resolve) => {
      const timer = document.hidden ? undefined : setTimeout(resolve, 1000 * seconds);
      this.wake = () => {
        clearTimeout(timer);
        resolve(undefined);
      };
    });
  }
}

/**
 * Leaves the same text alone, which a screen reader would otherwise read again.
 * @param {Element} node
 * @param {string} text
 */
function setText(node, text) {
  if (node.textContent !== text) {
    node.textContent = text;
  }
}

/**
 * @param {"span" | "div"} tag
 * @param {string} html From markup.py, which passes on no tag of a lecturer's.
 */
function htmlElement(tag, html) {
  const node = Mile.element(tag, "");
  node.innerHTML = html;
  return node;
}

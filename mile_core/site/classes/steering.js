// The lecturer's side of a class: its key, which tab steers it, and keeping it with the projector.
/* global classRequest, Sleeper */
/* exported Steering */

const BOARD_SECONDS = 0.4;
const CATCH_UP_SECONDS = 0.05; // While the samples are behind the sliders.

/** @typedef {{ lesson: string, revealed: boolean, settings: Settings }} Projected */

/**
 * The key is kept for the whole browser, but only one tab steers. Otherwise a look at the next
 * answer in a second tab would reveal it to the class.
 */
class Steering {
  /** @type {Invitation | null} */
  invitation = null;
  /** @type {Board | null} Set only in the tab that steers. */
  board = null;
  isSteering = false;
  /** What the lecturer should know of the last request. */
  trouble = "";

  /** @type {Projected | null} Null while the lessons are not on the screen. */
  #projected = null;
  #sentJson = "";
  /** @type {{ action: string, body: object }[]} */
  #commands = [];
  #sleeper = new Sleeper();
  #tab = String(Math.random());
  #root;
  #changed;

  /**
   * @param {string} root The site's address, ending in a slash.
   * @param {() => void} changed Called whenever there is something new to show.
   */
  constructor(root, changed) {
    this.#root = `${root}class/`;
    this.#changed = changed;
    this.#readStorage();
    // A mark that exists only between pages survives a reload, and is not copied with the tab.
    addEventListener("pagehide", () => this.#swapMark(this.isSteering));
    addEventListener("pageshow", () => this.#swapMark(false));
    addEventListener("storage", () => {
      this.#readStorage();
      changed();
    });
    if (this.#swapMark(false) && this.invitation) {
      this.#keep(this.invitation);
    } else if (this.invitation) {
      this.request("board"); // Forgets a class that has ended meanwhile.
    }
    this.#follow();
  }

  /** @param {Projected | null} projected */
  project(projected) {
    if (projected?.lesson !== this.#projected?.lesson) {
      this.trouble = "";
    }
    this.#projected = projected;
    this.#sleeper.wake();
  }

  /** @param {string} site The site's address as students reach it. */
  async start(site) {
    const body = { site, lesson: this.#projected?.lesson };
    const reply = await classRequest(`${this.#root}start`, { body });
    this.trouble = reply.status === 200 ? "" : reply.body.message;
    if (reply.status === 200) {
      this.#keep(reply.body);
    }
    this.#changed();
  }

  takeOver() {
    this.#keep(this.invitation);
    this.#changed();
  }

  /** @type {(action: string, body: object) => void} */
  command(action, body) {
    this.#commands.push({ action, body });
    this.#sleeper.wake();
  }

  async end() {
    if ((await this.request("end", {})).status === 200) {
      this.#keep(null);
    }
    this.#changed();
  }

  /** @returns {Promise<Blob | null>} The CSV; or null, and `trouble` says why. */
  async tallies() {
    const { url, headers } = this.#addressOf("tallies.csv");
    const response = await fetch(url, { headers }).catch(() => null);
    if (response?.ok) {
      return response.blob();
    }
    this.trouble = "The tallies could not be downloaded. Try again.";
    this.#changed();
    return null;
  }

  /**
   * @param {string} action
   * @param {object} [body]
   */
  async request(action, body) {
    const { invitation } = this;
    const { url, headers } = this.#addressOf(action);
    const reply = await classRequest(url, { body, headers });
    if ([403, 404].includes(reply.status) && invitation === this.invitation) {
      this.#keep(null);
      if (this.#sentJson) {
        this.trouble = "The class has ended: the server was restarted, or the class was left idle.";
      }
      this.#changed();
    }
    return reply;
  }

  /** @param {string} action */
  #addressOf(action) {
    const { code = "", key = "" } = this.invitation ?? {};
    return { url: `${this.#root}${code}/${action}`, headers: { "Mile-Class-Key": key } };
  }

  /** One request at a time, so that commands keep their order. */
  async #follow() {
    for (;;) {
      const pause = this.isSteering && this.#projected ? await this.#exchange() : 60;
      if (pause > 0) {
        await this.#sleeper.sleep(pause);
      }
    }
  }

  /** @returns {Promise<number>} The seconds until the next exchange. */
  async #exchange() {
    const { invitation } = this;
    const projected = { action: "show", body: this.#projected ?? {} };
    const json = JSON.stringify([invitation?.code, projected]);
    const command = json === this.#sentJson ? this.#commands[0] : projected;
    const { status, body } = await this.request(command?.action ?? "board", command?.body);
    if (!this.isSteering || invitation !== this.invitation) {
      return 0;
    }
    const isAnswered = status !== 0 && status !== 429;
    if (command === projected && status === 200) {
      this.#sentJson = json;
    } else if (command && command !== projected && isAnswered) {
      this.#commands.shift();
    }
    if (status === 200) {
      this.board = body;
    }
    this.trouble = status === 200 ? "" : body.message;
    this.#changed();
    if (status !== 200) {
      return isAnswered ? 4 : 1; // Long enough to read why.
    }
    const isBehind = JSON.stringify(this.#projected) !== JSON.stringify(projected.body);
    if (isBehind || this.#commands.length > 0) {
      return 0;
    }
    return this.board?.samplesCurrent ? BOARD_SECONDS : CATCH_UP_SECONDS;
  }

  /** @param {Invitation | null} invitation The class that this tab is to steer. */
  #keep(invitation) {
    this.invitation = invitation;
    this.isSteering = invitation !== null;
    this.board = null;
    this.#commands = [];
    if (invitation) {
      this.#sentJson = "";
    }
    try {
      if (invitation) {
        localStorage.setItem(this.#root, JSON.stringify({ invitation, tab: this.#tab }));
      } else {
        localStorage.removeItem(this.#root);
      }
    } catch {
      // Without storage the key lasts as long as the page.
    }
    this.#sleeper.wake();
  }

  #readStorage() {
    try {
      const stored = JSON.parse(localStorage.getItem(this.#root) ?? "null");
      if (stored?.tab !== this.#tab) {
        this.invitation = stored?.invitation ?? null;
        this.isSteering = false;
        this.board = null;
      }
    } catch {
      // Nothing is stored.
    }
  }

  /**
   * @param {boolean} steers Whether the next page in this tab is to steer.
   * @returns {boolean} Whether the last one left that mark.
   */
  #swapMark(steers) {
    try {
      const wasMarked = sessionStorage.getItem(this.#root) === "true";
      sessionStorage.setItem(this.#root, String(steers));
      return wasMarked;
    } catch {
      return false;
    }
  }
}

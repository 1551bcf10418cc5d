// A line of requests to the server, with one in flight at a time.
// Dash drops a reply that a newer request has overtaken, so without this a drag would draw nothing until it ends.

/** @import { Reply, Request } from "../types.js" */
/** @typedef {{ build: () => Request, receive: (reply: Reply) => void }} Message */

/** Ten times what the server may spend on a request, which leaves room for a queue and for slow Wi-Fi. */
const PATIENCE_MS = 20_000;
/** The pause before a request is made again. It doubles with each failure, so a class does not swamp a restart. */
const FIRST_PAUSE_MS = 200;
const LONGEST_PAUSE_MS = 2000;
/** A single failure is usual when a replica stops, and is not worth a banner. */
const FAILURES_WHEN_OFFLINE = 2;

export class Channel {
  /**
   * @param {object} options
   * @param {"newest" | "all"} options.keeps Of the requests that are sent while another is in flight.
   * @param {(request: Request & { ticket: number }) => void} options.post Hands a request to the network.
   * @param {(busy: boolean) => void} options.onBusy
   * @param {(offline: boolean) => void} options.onOffline
   */
  constructor(options) {
    this.options = options;
    /** @type {Message[]} */
    this.waiting = [];
    /** @type {{ message: Message, ticket: number, leftAt: number } | null} */
    this.flying = null;
    this.lastTicket = 0;
    this.failures = 0;
    this.pausing = false;
    this.patience = PATIENCE_MS;
    /** @type {number | undefined} */
    this.deadline = undefined;
    /** How long the last reply took, in ms. */
    this.latency = 0;
  }

  /**
   * @param {Message["build"]} build Runs when the request leaves, so that it can carry the newest values.
   * @param {Message["receive"]} receive
   */
  send(build, receive) {
    if (this.options.keeps === "newest") this.waiting = [];
    this.waiting.push({ build, receive });
    this.advance();
  }

  /**
   * Takes a reply from the network. One to a request that was given up is ignored.
   * @param {Reply} reply
   */
  receive(reply) {
    if (reply.ticket === this.flying?.ticket) this.finish(reply);
  }

  /**
   * Answers the request in flight, and lets the next one leave.
   * @param {Reply} reply
   */
  finish(reply) {
    const landed = this.land();
    if (!landed) return;
    this.latency = performance.now() - landed.leftAt;
    this.failures = 0;
    this.patience = PATIENCE_MS;
    this.options.onOffline(false);
    try {
      landed.message.receive(reply);
    } finally {
      this.advance();
    }
  }

  /** The request in flight got no reply. The server keeps nothing, so it can simply be made again. */
  fail() {
    const landed = this.land();
    if (!landed) return;
    const overtaken = this.options.keeps === "newest" && this.waiting.length > 0;
    if (!overtaken) this.waiting.unshift(landed.message);

    const pause = Math.min(LONGEST_PAUSE_MS, FIRST_PAUSE_MS * 2 ** this.failures);
    this.failures += 1;
    if (this.failures >= FAILURES_WHEN_OFFLINE) this.options.onOffline(true);
    this.pausing = true;
    setTimeout(() => {
      this.pausing = false;
      this.advance();
    }, pause);
  }

  /** @private */
  advance() {
    if (!this.flying && !this.pausing) this.takeOff();
    this.options.onBusy(Boolean(this.flying) || this.waiting.length > 0);
  }

  /** @private */
  takeOff() {
    const message = this.waiting.shift();
    if (!message) return;
    const request = { ...message.build(), ticket: ++this.lastTicket };
    this.flying = { message, ticket: request.ticket, leftAt: performance.now() };
    this.deadline = setTimeout(() => {
      // A large upload on a slow line needs longer. With the same patience it would hold up the line for ever.
      this.patience *= 2;
      this.fail();
    }, this.patience);
    this.options.post(request);
  }

  /** @private */
  land() {
    const landed = this.flying;
    this.flying = null;
    clearTimeout(this.deadline);
    return landed;
  }
}

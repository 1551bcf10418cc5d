// Requests through Dash callbacks. Dash drops a reply that a newer request has overtaken, so a
// channel keeps one request in flight and lets only the newest follow it.
(function (popdash) {
  const TIMEOUT = 20000;
  const channels = {};
  let lastTicket = 0;

  class Channel {
    constructor(name) {
      this.name = name;
      this.flying = this.next = this.retry = null;
      this.failures = 0;
      channels[name] = this;
    }

    // `build` runs when the request leaves, so that it carries the newest values.
    send(build, receive) {
      this.next = { build, receive };
      this.advance();
    }

    advance() {
      if (!this.flying && !this.retry && this.next) {
        this.flying = { ...this.next, ticket: ++lastTicket, left: performance.now() };
        this.next = null;
        const data = { ...this.flying.build(), ticket: this.flying.ticket };
        window.dash_clientside.set_props(`${this.name}-request`, { data });
      }
      document.documentElement.toggleAttribute(`data-${this.name}-busy`, Boolean(this.flying || this.next));
    }

    finish(reply) {
      const { receive, left } = this.flying;
      this.latency = performance.now() - left;
      this.flying = null;
      this.failures = 0;
      if (popdash.page.offline) popdash.update({ offline: false });
      try {
        receive(reply);
      } finally {
        this.advance();
      }
    }

    // The server keeps nothing, so any request can simply be made again.
    fail() {
      this.next ??= this.flying;
      this.flying = null;
      if (++this.failures > 1) popdash.update({ offline: true });
      this.retry = setTimeout(() => {
        this.retry = null;
        this.advance();
      }, Math.min(2000, 100 * 2 ** this.failures));
    }
  }

  // Dash tells an app nothing of a failed request, so failures are caught beneath it.
  const plainFetch = window.fetch.bind(window);
  window.fetch = async (address, options) => {
    const name = String(address).includes("_dash-update-component") && /"(\w+)-reply\.data"/.exec(options.body)?.[1];
    if (!name) return plainFetch(address, options);
    try {
      const response = await plainFetch(address, { ...options, signal: AbortSignal.timeout(TIMEOUT) });
      const text = await response.text();
      if (response.ok && text.startsWith("{") && text.endsWith("}")) return new Response(text, response);
      if (response.status === 413) channels[name].finish({ error: "That is too large for the server. Send less." });
      else if (response.status === 400) channels[name].finish({ error: "The server refused the request. Reload the page." });
      else channels[name].fail();
    } catch {
      if (channels[name].flying) channels[name].fail();
    }
    return new Response(null, { status: 204 });
  };

  window.dash_clientside = {
    ...window.dash_clientside,
    popdash: {
      receive(reply) {
        Object.values(channels).find((channel) => channel.flying?.ticket === reply?.ticket)?.finish(reply);
      },
    },
  };
  popdash.view = new Channel("view");
  popdash.errand = new Channel("errand");
  popdash.job = new Channel("job");
})(window.popdash);

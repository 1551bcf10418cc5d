import assert from "node:assert/strict";
import { afterEach, beforeEach, mock, test } from "node:test";
import { Channel } from "../../assets/state/channel.js";

const SECOND = 1000;

beforeEach(() => mock.timers.enable({ apis: ["setTimeout"] }));
afterEach(() => mock.timers.reset());

/** A channel whose network is a list, and which is answered by hand. */
function line(keeps) {
  const seen = { posted: [], answered: [], busy: false, offline: false };
  const channel = new Channel({
    keeps,
    post: (request) => seen.posted.push(request),
    onBusy: (busy) => Object.assign(seen, { busy }),
    onOffline: (offline) => Object.assign(seen, { offline }),
  });
  return {
    channel,
    seen,
    posted: () => seen.posted.map((request) => request.action),
    answer: () => channel.receive({ ticket: seen.posted.at(-1).ticket }),
    send(...actions) {
      for (const action of actions) {
        const build = () => ({ action });
        channel.send(build, () => seen.answered.push(action));
      }
    },
  };
}

test("only the newest request follows the one in flight", () => {
  const { send, answer, posted, seen } = line("newest");
  send("first", "second", "third");
  assert.deepEqual(posted(), ["first"]);
  answer();
  answer();
  assert.deepEqual(posted(), ["first", "third"]);
  assert.deepEqual(seen.answered, ["first", "third"]);
});

test("a channel that keeps all sends each in its turn, and is busy until the last is answered", () => {
  const { send, answer, posted, seen } = line("all");
  send("first", "second", "third");
  assert.deepEqual(posted(), ["first"]);
  answer();
  answer();
  assert.equal(seen.busy, true);
  answer();
  assert.deepEqual(seen.answered, ["first", "second", "third"]);
  assert.equal(seen.busy, false);
});

test("a request is built when it leaves", () => {
  const { channel, send, answer, posted } = line("newest");
  let action = "early";
  const build = () => ({ action });
  send("first");
  channel.send(build, () => {});
  action = "late";
  answer();
  assert.deepEqual(posted(), ["first", "late"]);
});

test("a failed request keeps its place in the queue", () => {
  const { channel, send, answer, posted, seen } = line("all");
  send("first", "second");
  channel.fail();
  send("third");
  mock.timers.tick(2 * SECOND);
  for (let i = 0; i < 3; i++) answer();
  assert.deepEqual(posted(), ["first", "first", "second", "third"]);
  assert.deepEqual(seen.answered, ["first", "second", "third"]);
});

test("a failed request gives way to a newer one, where only the newest counts", () => {
  const { channel, send, answer, posted, seen } = line("newest");
  send("first", "second");
  channel.fail();
  mock.timers.tick(2 * SECOND);
  answer();
  assert.deepEqual(posted(), ["first", "second"]);
  assert.equal(seen.busy, false);
});

test("the pause after a failure doubles, up to two seconds", () => {
  const { channel, send, seen } = line("newest");
  send("view");
  for (const pause of [200, 400, 800, 1600, 2000, 2000]) {
    const before = seen.posted.length;
    channel.fail();
    mock.timers.tick(pause - 1);
    assert.equal(seen.posted.length, before);
    mock.timers.tick(1);
    assert.equal(seen.posted.length, before + 1);
  }
});

test("it is offline from the second failure until a reply comes", () => {
  const { channel, send, answer, seen } = line("newest");
  send("view");
  for (const offline of [false, true]) {
    channel.fail();
    assert.equal(seen.offline, offline);
    mock.timers.tick(2 * SECOND);
  }
  answer();
  assert.equal(seen.offline, false);
});

test("a request that hangs is made again with more patience, and its late reply is ignored", () => {
  const { channel, send, answer, posted, seen } = line("all");
  send("upload");
  mock.timers.tick(20 * SECOND);
  mock.timers.tick(200);
  channel.receive({ ticket: seen.posted[0].ticket });
  assert.deepEqual(seen.answered, []);
  mock.timers.tick(30 * SECOND);
  answer();
  assert.deepEqual(posted(), ["upload", "upload"]);
  assert.deepEqual(seen.answered, ["upload"]);
});

test("the deadline of an answered request does not fail the next", () => {
  const { send, answer, seen } = line("all");
  send("first", "second");
  mock.timers.tick(15 * SECOND);
  answer();
  mock.timers.tick(15 * SECOND);
  answer();
  assert.deepEqual(seen.answered, ["first", "second"]);
});

test("a receiver that throws does not hold up the queue", () => {
  const { channel, send, answer, posted } = line("all");
  const build = () => ({ action: "first" });
  channel.send(build, () => assert.fail("broken receiver"));
  send("second");
  assert.throws(answer, /broken receiver/);
  assert.deepEqual(posted(), ["first", "second"]);
});

/** Requests to the kernel: one in flight at a time, in order, and the latest position of a drag wins. */

import type { Model, Reply, Request } from "./protocol";

export type Link = "ready" | "slow" | "gone";
type Waiting = { request: Request; resolve: (reply: Reply | null) => void };

// Each request costs the kernel, the server and the page some time, which the slow work then lacks.
const ASK_AGAIN_AFTER_MS = { busy: 60, searching: 400 };
const SLOW_AFTER_MS = 1500;
// A request can be lost with the connection, so in the end the next one goes regardless. The kernel
// answers in order and sends only its latest state, so a late answer cannot undo a newer one.
const GIVE_WAY_AFTER_MS = 10_000;

export class Channel {
  link: Link = "ready";
  private readonly queue: Waiting[] = [];
  private flying: (Waiting & { id: string }) | null = null;
  private readonly prefix = Math.random().toString(36).slice(2);
  private count = 0;
  private timers: number[] = [];
  private closed = false;
  /** Whether it is time to ask after the slow work. */
  private due = true;
  private reminder = 0;

  constructor(
    private readonly model: Model,
    private readonly onChange: () => void,
  ) {
    model.on("msg:custom", this.receive);
    model.on("comm_live_update", this.lose);
    model.on("comm:close", this.lose);
  }

  /** Whether a gesture is still to be answered. */
  get pending(): boolean {
    return this.queue.length > 0 || (this.flying !== null && this.flying.request.type !== "work");
  }

  send = (request: Request): Promise<Reply | null> =>
    new Promise((resolve) => {
      const last = this.queue.at(-1)?.request;
      if (request.type === "brush" && last?.type === "brush" && last.dragging) {
        this.queue.pop()?.resolve(null);
      }
      this.queue.push({ request, resolve });
      this.next();
      this.onChange();
    });

  /** Send what is waiting or, with nothing waiting, let the kernel get on with its slow work. */
  next = () => {
    if (this.flying || this.closed) return;
    const { busy, searching } = this.model.get("_status");
    const working = (busy || searching) && this.due && this.link === "ready";
    const waiting = this.queue.shift() ?? (working && { request: { type: "work" as const }, resolve() {} });
    if (!waiting) return;
    this.due = false;
    clearTimeout(this.reminder);
    this.flying = { ...waiting, id: `${this.prefix}-${this.count++}` };
    this.timers = [
      window.setTimeout(() => this.mark(this.link === "gone" ? "gone" : "slow"), SLOW_AFTER_MS),
      window.setTimeout(() => this.land(null), GIVE_WAY_AFTER_MS),
    ];
    try {
      this.model.send({ ...waiting.request, id: this.flying.id });
    } catch {
      this.lose();
    }
  };

  close() {
    this.closed = true;
    clearTimeout(this.reminder);
    this.timers.forEach(clearTimeout);
    this.model.off("msg:custom", this.receive);
    this.model.off("comm_live_update", this.lose);
    this.model.off("comm:close", this.lose);
  }

  private receive = (reply: Reply) => {
    this.link = "ready";
    if (reply.id === this.flying?.id) this.land(reply);
    else this.next();
    this.onChange();
  };

  private land(reply: Reply | null) {
    this.timers.forEach(clearTimeout);
    this.flying?.resolve(reply);
    this.due = this.flying?.request.type !== "work";
    this.flying = null;
    const wait = ASK_AGAIN_AFTER_MS[this.model.get("_status").busy ? "busy" : "searching"];
    this.reminder = window.setTimeout(() => {
      this.due = true;
      this.next();
    }, wait);
    this.next();
  }

  private lose = () => this.mark("gone");

  private mark(link: Link) {
    this.link = link;
    this.onChange();
  }
}

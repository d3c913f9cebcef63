// The card itself: it follows one agent, and lays out the sections.

import { element, updateChildren } from "./dom.js";
import { defaultsOf, deviceName, knownAgents, SECTIONS_SHOWN } from "./options.js";
import { current } from "./sections/current.js";
import { devices } from "./sections/devices.js";
import { headline } from "./sections/headline.js";
import { health, HEALTH_STYLES } from "./sections/health.js";
import { gauges, operation } from "./sections/operation.js";
import { orders } from "./sections/orders.js";
import { packs } from "./sections/packs.js";
import { reasons } from "./sections/reasons.js";
import { Reset } from "./sections/reset.js";
import { THRESHOLD_STYLES, Thresholds } from "./sections/thresholds.js";
import { Trips } from "./sections/trips.js";
import { STYLES } from "./styles.js";
import { Subscription } from "./subscription.js";
import { verdict } from "./verdict.js";
import { translatedError, Wording } from "./wording.js";

// In the masonry view's units of 50 px.
const HEIGHTS = { headline: 2, devices: 3, current: 2, trip: 1, pack: 6, reset: 1 };

const latches = (view) => view.status?.reasons?.filter?.((reason) => reason?.latched).length ?? 0;

export class HomebatteryCard extends HTMLElement {
  #card = element("ha-card");
  #reset = new Reset(
    () => this.#ask({ command: "reset" }),
    () => this.#render(),
  );
  #trips = new Trips(
    (recording) => this.#ask({ command: "plot", recording }),
    () => this.#render(),
  );
  #thresholds = new Thresholds(
    (request) => this.#ask(request),
    () => this.#render(),
  );
  #view = { link: "waiting" };
  #subscription = null;
  #config;
  #hass;

  static getConfigElement() {
    return document.createElement("homebattery-card-editor");
  }

  static getStubConfig(hass) {
    return { agent: knownAgents(hass)[0]?.value ?? "" };
  }

  constructor() {
    super();
    this.attachShadow({ mode: "open" }).append(element("style", {}, STYLES, HEALTH_STYLES, THRESHOLD_STYLES), this.#card);
  }

  setConfig(config) {
    const before = this.#config;
    this.#config = { ...defaultsOf(config), ...config, agent: String(config.agent ?? "") };
    if (this.#config.agent !== before?.agent) this.#follow();
    this.#render();
  }

  set hass(hass) {
    const before = this.#hass;
    this.#hass = hass;
    if (hass.connection !== before?.connection || hass.locale?.language !== before?.locale?.language) this.#follow();
    // This is set on every state change in the house, and few of those concern the card.
    if (["locale", "localize", "devices"].some((key) => hass[key] !== before?.[key])) this.#render();
  }

  connectedCallback() {
    this.#follow();
  }

  disconnectedCallback() {
    this.#follow();
  }

  getCardSize() {
    const config = this.#config ?? SECTIONS_SHOWN;
    return (
      HEIGHTS.headline +
      (config.show_devices ? HEIGHTS.devices : 0) +
      (config.show_current ? HEIGHTS.current : 0) +
      (config.show_trips ? HEIGHTS.trip * Math.min(3, this.#view.trips?.length ?? 0) : 0) +
      (config.show_cells ? HEIGHTS.pack * (this.#view.batteries?.length ?? 1) : 0) +
      (config.show_reset ? HEIGHTS.reset : 0)
    );
  }

  getGridOptions() {
    // The height follows the number of locks, so that no reason is ever cut off.
    return { columns: 12, min_columns: 9, rows: "auto" };
  }

  get #reader() {
    return { agent: this.#config.agent, language: this.#hass.locale?.language };
  }

  #follow() {
    this.#subscription?.end();
    this.#subscription = null;
    const agent = this.#config?.agent;
    this.#show({ link: agent ? "waiting" : "unconfigured" });
    if (this.isConnected && this.#hass && agent) {
      this.#subscription = new Subscription(this.#hass.connection, this.#reader, (view) => this.#show(view));
    }
  }

  #show(view) {
    // "Reset done" must not stay up under a fault that came after it.
    if (view.link !== "online" || latches(view) > latches(this.#view)) this.#reset.forget();
    if (view.link !== "online") this.#trips.forget();
    if (view.link !== "online") this.#thresholds.forget();
    this.#trips.follow(view.trips);
    this.#view = view;
    this.#render();
  }

  #render() {
    if (!this.#hass || !this.#config) return;
    const wording = new Wording(this.#hass);
    let sections;
    try {
      sections = this.#sections(this.#view, wording);
    } catch (error) {
      // Leaving the last picture up could leave "All is well" up.
      console.warn("homebattery-card cannot show this data", this.#view, error);
      sections = this.#sections({ link: "unreadable" }, wording);
    }
    // An absent section keeps its place, so that a new warning folds nothing away and loses nothing typed.
    updateChildren(this.#card, sections.map((section) => section || document.createTextNode("")));
  }

  #sections(view, wording) {
    const config = this.#config;
    const title = config.title || deviceName(this.#hass.devices?.[view.device_id]) || config.agent || "homebattery";
    const summary = verdict(view);
    const top = headline(title, summary, wording);
    if (!summary.isKnown) return [top];
    return [
      top,
      summary.tone !== "idle" && reasons(view, wording),
      this.#thresholds.waysBack(view, wording),
      orders(view, wording),
      operation(view, wording),
      config.show_devices && devices(view, wording),
      config.show_current && current(view, wording),
      config.show_current && gauges(view, wording),
      config.show_trips && this.#trips.section(view, wording),
      config.show_cells && packs(view, wording),
      config.show_health && health(view, wording),
      config.show_thresholds && this.#thresholds.section(view, wording),
      config.show_reset && this.#reset.section(summary.isLatched, wording),
    ];
  }

  async #ask(request) {
    try {
      return await this.#hass.callWS({ type: "homebattery/ask", ...this.#reader, ...request });
    } catch (error) {
      throw new Error(await translatedError(this.#hass, error));
    }
  }
}

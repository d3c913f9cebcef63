// The locks' thresholds. One that would lock at once is asked about first, and one that has locked can be set back.

import { element } from "../dom.js";
import { notice } from "./reasons.js";

export const THRESHOLD_STYLES = `
  .thresholds { padding: 6px 0; border-block: 1px solid var(--divider-color); }
  .thresholds summary { font-size: 1em; font-weight: 600; color: inherit; }
  .threshold-row { display: flex; flex-wrap: wrap; align-items: center; gap: 4px 8px; margin: 6px 0; }
  .threshold-row label { flex: 1 1 120px; }
  .threshold-row input {
    width: 84px; min-height: 44px; padding: 0 8px; border: 1px solid var(--divider-color); border-radius: 8px;
    font: inherit; color: inherit; background: none;
  }
  .threshold-row span { min-width: 20px; }
  .thresholds .buttons, .undo .buttons { margin-top: 8px; }
`;

export class Thresholds {
  #ask;
  #onChange;
  #step = {};

  /** `ask` resolves to the agent's reply, or rejects if there is none. */
  constructor(ask, onChange) {
    this.#ask = ask;
    this.#onChange = onChange;
  }

  /** A question belongs to the readings as they were then. */
  forget() {
    this.#step = {};
  }

  /** Under the reasons: a button for each threshold whose change has locked. */
  waysBack({ status, thresholds = [] }, wording) {
    const undos = new Map(status.reasons.filter(({ undo }) => undo).map(({ undo }) => [undo.key, undo.value]));
    if (!undos.size) return null;
    const buttons = [...undos].map(([key, value]) => {
      const amount = wording.amount(value, thresholds.find(({ setting }) => setting === key)?.unit, 0, 3);
      const onclick = () => this.#send("undo", { command: "set", key, value });
      return element("button", { class: "strong", onclick }, wording.text("thresholds.undo", { amount }));
    });
    return element("section", { class: "undo" }, element("div", { class: "buttons" }, buttons), this.#dialogue("undo", wording));
  }

  section({ thresholds = [] }, wording) {
    if (!thresholds.length) return null;
    const rows = thresholds.map((each) => [this.#row(each, wording), this.#dialogue(each.setting, wording)]);
    const summary = element("summary", {}, wording.text("thresholds.title"));
    return element("section", { class: "thresholds" }, element("details", {}, summary, rows));
  }

  // The value in force is the placeholder, so that what is typed is never mistaken for it.
  #row({ setting, value, unit, ...entity }, wording) {
    const onclick = (event) => {
      event.preventDefault();
      const input = event.currentTarget.form.elements.value;
      const typed = Number(input.value.replace(",", ".").trim() || NaN);
      input.value = "";
      if (Number.isFinite(typed)) this.#send(setting, { command: "preview", key: setting, value: typed });
      else this.#go({ place: setting, refusal: wording.text("thresholds.no_number") });
    };
    return element(
      "form",
      { class: "threshold-row", "data-setting": setting },
      element("label", { for: setting }, wording.entityName({ ...entity, key: `setting_${setting.replace(".", "_")}` })),
      element("input", { id: setting, name: "value", autocomplete: "off", placeholder: wording.number(value, 0, 3) }),
      element("span", {}, unit),
      element("button", { onclick }, wording.text("thresholds.save")),
    );
  }

  #dialogue(at, wording) {
    const { place, refusal, question, request } = this.#step;
    const button = (key, onclick, look) => element("button", { class: look, onclick }, wording.text(key));
    const say = (tone, title, text) => notice({ class: "reason answer", "data-tone": tone }, "alert", wording.text(title), text);
    return element(
      "div",
      { "aria-live": "polite" },
      place === at && refusal && say("critical", "thresholds.refused", refusal),
      place === at &&
        question && [
          say("lock", "thresholds.question", question),
          element(
            "div",
            { class: "buttons" },
            button("reset.cancel", () => this.#go({})),
            button("thresholds.confirm", () => this.#send(place, { ...request, command: "set" }), "strong"),
          ),
        ],
    );
  }

  async #send(place, request) {
    const waiting = { place };
    this.#go(waiting);
    const { ok, locks, message } = await this.#ask(request).catch((error) => ({ message: error?.message }));
    if (request.command === "preview" && ok && !locks) return this.#send(place, { ...request, command: "set" });
    if (this.#step === waiting) this.#go(locks ? { place, request, question: message } : { place, refusal: !ok && message });
  }

  #go(step) {
    this.#step = step;
    this.#onChange();
  }
}

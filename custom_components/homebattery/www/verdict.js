// The one thing to know about an agent. Only a complete, live state with nothing wrong in it comes out as "ok".

const DIRECTIONS = { charging_locked: ["charger", "solar", "alternator"], discharging_locked: ["inverter"] };
// What an alternator shows whenever its engine stands, which is most of the time.
const ENGINE_OFF = ["engine_speed_low", "alternator_cooldown"];

/** `tone` picks the colour and icon, `name` the headline, and `details` the sentences under it. */
export function verdict(view) {
  const { link, state, status } = view;
  if (link !== "online") return unknown(link);
  if (!state || !status) return unknown("waiting");

  if (isOnlyEngineOff(state)) return { isKnown: true, tone: "idle", name: "engine_off", details: ["engine_off"] };
  if (state.locks.length) {
    const isLatched = status.reasons.some((reason) => reason.latched);
    const isCritical = isLatched || status.reasons.some((reason) => reason.level === "critical");
    const details = [state.alarm && "alarm", isLatched && "latched"].filter(Boolean);
    return { isKnown: true, isLatched, tone: isCritical ? "critical" : "lock", name: whatIsLocked(state), details };
  }
  const details = [Object.values(status.allowed).includes(false) ? "paused" : "nothing_locked"];
  if (state.alarm) {
    const isLatched = status.alarm_latched;
    return { isKnown: true, isLatched, tone: "critical", name: "alarm", details: [...details, ...(isLatched ? ["held"] : [])] };
  }
  if (state.mode === "protect") return { isKnown: true, tone: "warning", name: "protect", details: ["protect"] };
  const reduction = whatIsReduced(state, status);
  if (reduction) return { isKnown: true, tone: "warning", name: reduction, details };
  if (state.warnings.length) return { isKnown: true, tone: "warning", name: "warning", details };
  if (view.only_watching) return { isKnown: true, tone: "warning", name: "only_watching", details: ["only_watching"] };
  return { isKnown: true, tone: "ok", name: "ok", details };
}

// An agent that has gone needs the owner, while the other causes mostly pass by themselves.
const unknown = (link) => ({ isKnown: false, tone: link === "offline" ? "gone" : "unknown", name: link, details: [link] });

function isOnlyEngineOff({ locks, warnings, alarm }) {
  return locks.includes(ENGINE_OFF[0]) && locks.every((lock) => ENGINE_OFF.includes(lock)) && !warnings.length && !alarm;
}

/** A home's limits taper with every full charge, so only a drive's and an alternator's are news. */
function whatIsReduced({ limits }, { indicators }) {
  if (limits.power < 100) return limits.power > 0 ? "derated" : "no_power";
  return (indicators?.active_protection ?? "none") === "none" ? null : "charging_reduced";
}

/** A heater belongs to neither direction. */
function whatIsLocked({ locked }) {
  const present = Object.keys(locked);
  for (const [name, classes] of Object.entries(DIRECTIONS)) {
    const isJustThese = present.every((each) => each === "heater" || locked[each] === classes.includes(each));
    if (isJustThese && classes.some((each) => locked[each])) return name;
  }
  return Object.values(locked).every(Boolean) ? "all_locked" : "partly_locked";
}

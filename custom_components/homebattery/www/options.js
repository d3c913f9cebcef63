// What the card's configuration can hold, shared by the card and its editor.

export const SECTIONS_SHOWN = {
  show_devices: true,
  show_current: true,
  show_trips: true,
  show_cells: true,
  show_health: true,
  show_thresholds: true,
  show_reset: true,
};

/** A card that was made small by hiding the cells shows no trips, health or thresholds either, unless it asks for them. */
export const defaultsOf = (config) => ({
  ...SECTIONS_SHOWN,
  show_trips: config.show_cells ?? true,
  show_health: config.show_cells ?? true,
  show_thresholds: (config.show_cells ?? true) && (config.show_reset ?? true), // one without a reset is only to be looked at
});

export const deviceName = (device) => device?.name_by_user || device?.name;

/** Each agent's id and name. A pack's device has the same domain, but is reached through its agent's. */
export function knownAgents(hass) {
  return Object.values(hass.devices ?? {})
    .filter((device) => !device.via_device_id)
    .flatMap((device) =>
      (device.identifiers ?? [])
        .filter(([domain]) => domain === "homebattery")
        .map(([, id]) => ({ value: id, label: deviceName(device) ?? id })),
    );
}

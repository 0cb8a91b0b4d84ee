// Queues to start from, as they would be typed into the form.

export const EXAMPLES = {
  "Owned and rented": {
    fields: { arrival_rate: 36, unit: 60, holding_cost: 1, speed: "time 1" },
    servers: [
      { name: "owned", speed: 60, operating_cost: 0, count: 40 },
      { name: "rented", speed: 60, operating_cost: 5, count: 20 },
    ],
  },
  "Help desk": {
    fields: { arrival_rate: 20, unit: 3600, speed: "time 1", share: 90, within: 20 },
    servers: [
      { name: "expert", speed: 180, count: 2 },
      { name: "trainee", speed: 600, count: 3 },
    ],
  },
  "Five speeds": {
    fields: { arrival_rate: 10, unit: 60, holding_cost: 1, speed: "rate 60" },
    servers: [[20, 5], [8, 4], [4, 3], [2, 2], [1, 1]].map(([speed, operating_cost]) => ({ speed, operating_cost })),
  },
};

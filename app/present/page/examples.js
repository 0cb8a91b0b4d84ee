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

const CALLS = [24, 46, 88, 120, 134, 118, 92, 70, 64, 78, 96, 104, 90, 66, 42, 20];
const halfHour = (n) => `${String(8 + Math.floor(n / 2)).padStart(2, "0")}:${n % 2 ? "30" : "00"}`;

export const PLANS = {
  "Call centre": {
    fields: {
      "targets.service_level.share": 80,
      "targets.service_level.within": 20,
      shrinkage: 30,
      demand: "forecast",
      forecast: ["Start\tCalls", ...CALLS.map((calls, n) => `${halfHour(n)}\t${calls}`)].join("\n"),
    },
    servers: [
      { name: "expert", count: "0-12", service_time: 240, fixed_cost: 30 },
      { name: "trainee", count: "2+", service_time: 400, fixed_cost: 20 },
    ],
  },
  "Build runners": {
    fields: { holding_cost: 1, demand: "log" },
    servers: [
      { name: "owned", fixed_cost: 0.5 },
      { name: "rented", count: "unlimited", operating_cost: 3, startup_time: 90 },
    ],
  },
};

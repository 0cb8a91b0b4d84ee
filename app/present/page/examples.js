// What each view starts from, as it would be typed into its form. The files are made up here.

const level = (share, within) => ({ "targets.service_level.share": share, "targets.service_level.within": within });

export const QUEUES = {
  "Owned and rented": {
    arrival_rate: 36, unit: "min", holding_cost: 1, speed: "time s",
    servers: [{ name: "owned", speed: 60, operating_cost: 0, count: 40 }, { name: "rented", speed: 60, operating_cost: 5, count: 20 }],
  },
  "Help desk": {
    arrival_rate: 20, unit: "h", speed: "time s", ...level(90, 20),
    servers: [{ name: "expert", speed: 180, count: 2 }, { name: "trainee", speed: 600, count: 3 }],
  },
  "Five speeds": {
    arrival_rate: 10, unit: "min", holding_cost: 1, speed: "rate min",
    servers: [[20, 5], [8, 4], [4, 3], [2, 2], [1, 1]].map(([speed, operating_cost]) => ({ speed, operating_cost })),
  },
};

const CALLS = [30, 44, 66, 84, 94, 92, 84, 74, 66, 64, 70, 78, 82, 78, 70, 60, 52, 44, 34, 26];
const DAYS = { Mon: 1.2, Tue: 1.05, Wed: 1, Thu: 0.95, Fri: 0.85 };

export function week() {
  const clock = (n) => `${String(8 + Math.floor(n / 2)).padStart(2, "0")}:${n % 2 ? "30" : "00"}`;
  const rows = CALLS.map((calls, n) => [clock(n), ...Object.values(DAYS).map((factor) => Math.round(factor * calls))]);
  return [["Time", ...Object.keys(DAYS)], ...rows].map((cells) => cells.join("\t")).join("\n");
}

const agent = { name: "agent", service_time: 240, fixed_cost: 25 };
const agency = { name: "agency", service_time: 360, count: "unlimited", cost_per_job: 4 };
const centre = {
  rows: week(), ...level(80, 20), shrinkage: 15, max_occupancy: 85, "forecast_error.day": 8, servers: [agent],
  shifts: [{ name: "full", length: 8, breaks: "30 min after 4 h" }, { name: "part", length: 4, max: 6 }],
};

export const FORECASTS = {
  "A week of calls": centre,
  "With an agency": { ...centre, max_occupancy: "", servers: [agent, agency] },
  "Without shifts": { ...centre, shifts: [], "forecast_error.day": "" },
};
export const BUILDS = { "Two weeks of builds": { ...level(80, 30), "pool.operating_cost": 0.34, "pool.startup_time": 90 } };
export const DESKS = { "A help desk": {} };

// Two weeks of office hours. `rowsAt` gives the jobs that arrive at a time. The seed is fixed, so the result is cached.
function log(header, gap, rowsAt) {
  let seed = 1;
  const random = (mean) => -mean * Math.log((seed = (seed * 48271) % 2147483647) / 2147483647);
  const stamp = (seconds) => new Date(Date.UTC(2025, 2, 3, 0, 0, seconds)).toISOString().slice(0, 19);
  const rows = [header];
  for (let time = 0; time < 12 * 86400; time += random(gap)) {
    if (time % (7 * 86400) < 5 * 86400 && Math.abs((time % 86400) / 3600 - 13) < 5) rows.push(...rowsAt(time, random, stamp));
  }
  return rows.join("\n");
}

export function builds() {
  return log("queued_at,duration_seconds", 400, (time, random, stamp) =>
    Array.from({ length: 1 + random(1.5) }, () => [stamp(time), Math.round(120 + random(240))]),
  );
}

export function tickets() {
  const desk = Object.entries({ Ann: 180, Ben: 200, Cy: 1200, Di: 1400 }).map(([name, mean]) => ({ name, mean, free: 0 }));
  return log("queued_at,started_at,ended_at,agent", 170, (time, random, stamp) => {
    const agent = desk.reduce((a, b) => (b.free < a.free ? b : a));
    const start = Math.max(time, agent.free);
    agent.free = start + 1 + random(agent.mean);
    return [[...[time, start, agent.free].map(stamp), agent.name]];
  });
}

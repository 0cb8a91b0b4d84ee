// The trade between cost and wait, with the chosen rule marked on it.

import { BASELINES } from "./answer.js";
import { chart } from "./chart.js";
import { byId } from "./dom.js";
import { HOUR } from "./numbers.js";

// The cheapest rules at mean waits from never waiting's up to that of the rule with no target.
export async function fetchFrontier({ request }, best, post) {
  const within = (mean_wait) => ({ ...request, targets: { mean_wait: `${mean_wait} s` } });
  const [low, chosen] = [best.baseline.mean_wait, best.performance.mean_wait];
  let high = chosen;
  if (request.targets) {
    // If giving up costs nothing, the rule with no target may be to serve nobody.
    const loose = request.patience ? within(3 * Math.max(low, chosen)) : { ...request, targets: undefined };
    high = (await post("optimize", loose)).performance.mean_wait;
  }
  const steps = best.thresholds.length > 500 ? 4 : 20;
  const waits = Array.from({ length: steps + 1 }, (_, step) => low + (high - low) * (step / steps) ** 2);
  const { results } = await post("optimize/batch", { systems: waits.map(within) });
  return results.filter((result) => result.targets_met).map((result) => result.performance);
}

export function showFrontier({ isPriced }, best, frontier) {
  const place = (rule) => [rule.mean_wait, isPriced ? HOUR * rule.average_cost : rule.mean_time_in_system];
  const [chosen, usual] = [best.performance, best.baseline].map(place);
  const points = frontier.map(place).sort(([a], [b]) => a - b);
  const [waits, costs] = [0, 1].map((axis) => [chosen, usual, ...points].map((point) => point[axis]));
  // The cost axis spans only these rules, or a small saving would be a flat line.
  const [least, most] = [Math.min(...costs), Math.max(...costs)];
  const room = 0.15 * Math.max(most - least, 1e-3 * most) || 1;
  const { line, dot, label } = chart(
    byId("frontier"),
    { title: "Mean wait, in seconds", top: 1.08 * Math.max(...waits) || 1 },
    { title: isPriced ? "Cost per hour" : "Mean time in the system, in seconds", bottom: Math.max(least - room, 0), top: most + room },
  );
  if (points.length) line(points, "series1");
  for (const point of points) dot(point, "series1", 3);
  dot(usual, "series0", 6);
  dot(chosen, "series5 chosen", 6);
  label(usual, BASELINES[best.baseline_rule], 6);
  label(chosen, "This rule", -18);
}

/** The venue's hours, fees and order rules, read from its profile. */

import { units } from "../lib/decimal";
import { count, money, plural, words } from "../lib/format";
import { useLoad } from "../lib/load";
import { date } from "../lib/time";
import { type Charge, venue } from "../lib/venue";
import { type Fact, Facts, Panel } from "../ui";

const PAYERS = { buy: ", buyers", sell: ", sellers", both: "" };

const from = (start: string) => (units(start) ? ` from ${money(start)}` : "");

function feeFact(charge: Charge): Fact {
  const { name, payer, tiers, minimum, maximum, first_day, last_day } = charge;
  const parts = tiers.map((tier) => tier.rate + from(tier.from));
  if (units(minimum)) parts.push(`at least ${money(minimum)}`);
  if (maximum) parts.push(`at most ${money(maximum)}`);
  const since = first_day ? ` from ${date(first_day)}` : "";
  const until = last_day ? ` until ${date(last_day)}` : "";
  return [name + PAYERS[payer] + since + until, parts.join("; ")];
}

function dayNames(days: string[]): string {
  return days.length === 7 ? "Every day" : days.map((day) => words(day).slice(0, 3)).join(", ");
}

export function Rules() {
  const { schedule, orders, settlement } = venue();
  const fees = useLoad<Charge[]>("/fees").data ?? venue().fees;
  const hours = schedule.days.map(({ on, phases }): Fact => {
    const lines = Object.entries(phases).map(([at, phase]) => (
      <div key={at}>
        {schedule.phases[phase]?.label || words(phase)}{" "}
        <span class="muted">from {at.slice(0, 5)}</span>
      </div>
    ));
    return on.length > 0 && [dayNames(on), lines];
  });
  const { reset } = schedule;
  return (
    <div class="columns">
      <Panel title="Trading hours">
        <Facts
          items={[
            ...hours,
            reset && ["Open orders lapse", `${words(reset.on)} ${reset.at.slice(0, 5)}`],
          ]}
        />
      </Panel>
      <Panel title="Fees and orders">
        <Facts
          items={[
            ...(fees.length ? fees.map(feeFact) : [["Fees", "None"] as const]),
            [
              "Price steps",
              orders.ticks.map((band) => money(band.tick) + from(band.from)).join("; "),
            ],
            ["Lot", count(orders.lot)],
            ["Most shares in an order", count(orders.max_quantity)],
            ["Changing an order", orders.amendment ? "Allowed" : "Cancel it and place another"],
            [
              "Settlement",
              settlement.days ? `After ${plural(settlement.days, "trading day")}` : "At once",
            ],
          ]}
        />
      </Panel>
    </div>
  );
}

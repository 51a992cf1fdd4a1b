/** Today's largest rises and falls, and where the most money changed hands. */

import { units } from "../lib/decimal";
import { money } from "../lib/format";
import { Link } from "../lib/router";
import { type Summary, useSecurities } from "../market/counters";
import { DayChange } from "../market/parts";
import { Panel } from "../ui";

const SHOWN = 3;

/** The day's change as a part of where it started. A float, only to rank by. */
export function relativeChange({ change, last_price }: Summary): number | null {
  if (!change || !last_price) return null;
  return Number(change) / (Number(last_price) - Number(change));
}

export function Movers() {
  const traded = useSecurities().filter(({ volume }) => volume > 0);
  if (!traded.length) return null;
  const rise = (each: Summary) => relativeChange(each) ?? 0;
  const change = (each: Summary) => <DayChange of={each} />;
  const lists = [
    ["Risers", rise, change],
    ["Fallers", (each: Summary) => -rise(each), change],
    [
      "Most traded",
      (each: Summary) => Number(units(each.turnover)),
      (each: Summary) => money(each.turnover),
    ],
  ] as const;
  return (
    <div class="movers">
      {lists.map(([title, score, figure]) => {
        const top = traded.filter((each) => score(each) > 0).sort((a, b) => score(b) - score(a));
        return (
          <Panel key={title} title={title}>
            {top.slice(0, SHOWN).map((each) => (
              <div key={each.counter} class="row">
                <Link to={`/markets/${each.counter}`}>{each.counter}</Link>
                <span class="numeric">{figure(each)}</span>
              </div>
            ))}
            {!top.length && <p class="muted">None today.</p>}
          </Panel>
        );
      })}
    </div>
  );
}

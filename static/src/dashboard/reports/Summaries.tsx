import { count, money, NONE, plural, words } from "../../lib/format";
import { withQuery } from "../../lib/http";
import { navigate } from "../../lib/router";
import { date, dateTime, isoDate, now } from "../../lib/time";
import { Button, Facts, Field, Loaded, Panel, Segmented, Table } from "../../ui";
import { CASE_COLUMNS } from "../cases/casework";
import { BASE } from "../labels";
import { refetch, useLive } from "../live";
import { DAY_MS } from "../period";
import { AlertTable } from "../queue/AlertTable";
import { Trail } from "../Trail";
import { type Outcome, OutcomeTable } from "../tuning/Outcomes";
import type { Activity, Alert, Case } from "../types";

interface Summary {
  first_day: string;
  last_day: string;
  trades: number;
  turnover: string;
  raised: number;
  high: number;
  dismissed: number;
  patterns: Outcome[];
  highest: Alert[];
  cases_opened: number;
  cases_closed: number;
  cases: Case[];
  steps: Record<string, number>;
  threshold_changes: Activity[];
  waiting: number;
  oldest_waiting: string | null;
  open_cases: number;
}

const PERIODS = [
  ["day", "Daily"],
  ["week", "Weekly"],
] as const;

/** `path` is the period and a day of it, as the mail's link gives them. */
export function Summaries({ path: [period = "day", day = isoDate(now())] }: { path: string[] }) {
  const loading = useLive<Summary>(withQuery("/surveillance/summary", { period, day }));
  const go = (toPeriod: string, toDay: string) =>
    navigate(`${BASE}/summaries/${toPeriod}/${toDay || day}`, { replace: true });
  const shift = (by: number) => () => {
    const moved = Date.parse(day) + by * (period === "week" ? 7 : 1) * DAY_MS;
    go(period, new Date(moved || now()).toISOString().slice(0, 10));
  };
  return (
    <>
      <div class="row toolbar">
        <Segmented<string>
          label="Summary"
          choices={PERIODS}
          value={period}
          onValue={(to) => go(to, day)}
        />
        <Field label="Day" type="date" value={day} onValue={(to) => go(period, to)} />
        <Button onClick={shift(-1)}>Earlier</Button>
        <Button onClick={shift(1)}>Later</Button>
        <Button onClick={() => print()}>Print</Button>
        <small class="muted">
          Where the venue sends mail, staff get these at the address in their settings.
        </small>
      </div>
      <Loaded of={loading}>{(summary) => <Figures of={summary} />}</Loaded>
    </>
  );
}

function Figures({ of }: { of: Summary }) {
  const days = [...new Set([of.first_day, of.last_day])].map(date).join(" to ");
  const steps = Object.entries(of.steps).map(([action, n]) => [words(action), count(n)] as const);
  return (
    <>
      <Panel title={`Summary of ${days}`}>
        <Facts
          look="facts split"
          items={[
            ["Trades", `${count(of.trades)}, worth ${money(of.turnover)}`],
            ["Alerts raised", `${count(of.raised)}, ${count(of.high)} with a high score`],
            ["Alerts dismissed", count(of.dismissed)],
            ["Cases", `${count(of.cases_opened)} opened, ${count(of.cases_closed)} closed`],
            [
              "Waiting now",
              `${plural(of.waiting, "new alert")}, ${plural(of.open_cases, "open case")}`,
            ],
            ["Oldest new alert", of.oldest_waiting ? dateTime(of.oldest_waiting) : NONE],
          ]}
        />
      </Panel>
      {of.raised > 0 && (
        <>
          <Panel title="Alerts by pattern" flush>
            <OutcomeTable rows={of.patterns} />
          </Panel>
          <Panel title="Highest scores" flush>
            <AlertTable of={{ data: of.highest, reload: refetch }} empty="" />
          </Panel>
        </>
      )}
      {of.cases.length > 0 && (
        <Panel title="Cases opened or closed" flush>
          <Table
            label="Cases"
            rows={of.cases}
            rowKey={(each) => each.case_id}
            empty=""
            columns={CASE_COLUMNS}
          />
        </Panel>
      )}
      {steps.length > 0 && (
        <Panel title="Steps taken">
          <Facts look="facts split" items={steps} />
          {of.threshold_changes.length > 0 && <Trail of={of.threshold_changes} />}
        </Panel>
      )}
    </>
  );
}

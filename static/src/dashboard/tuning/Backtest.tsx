import { useEffect } from "preact/hooks";
import { count, NONE, plural, words } from "../../lib/format";
import { remove } from "../../lib/http";
import { useLoad } from "../../lib/load";
import { Link } from "../../lib/router";
import { useSession } from "../../lib/session";
import { dateTime } from "../../lib/time";
import {
  Badge,
  Banner,
  Button,
  Facts,
  Loaded,
  Page,
  Panel,
  Table,
  toastError,
  When,
} from "../../ui";
import { ReasonedAction } from "../actions";
import { AccountLinks, BASE, headline, patternName, Score } from "../labels";
import { useChanges, useLive } from "../live";

export type Value = string | number | boolean | null;

interface Conduct {
  detector: string;
  pattern: string;
  counter: string;
  accounts: string[];
  time: string;
  score: number;
  reason: string;
  alert_id: number | null;
  disposition: string | null;
}

interface Comparison {
  before: number;
  after: number;
  coming_total: number;
  going_total: number;
  rescored: number;
  patterns: { pattern: string; before: number; after: number; coming: number; going: number }[];
  coming: Conduct[];
  going: Conduct[];
  sanctions: number;
  sanctions_lost: Conduct[];
  sanctions_missed_now: number[];
  warnings: string[];
}

interface Backtest {
  backtest_id: number;
  actor: string;
  asked: string;
  thresholds: Record<string, Value>;
  changes: { key: string; before: Value; after: Value }[];
  start: string | null;
  end: string | null;
  status: "waiting" | "running" | "done" | "failed" | "cancelled";
  progress: number;
  problem: string;
  result: Comparison | null;
}

const POLL_MS = 500;

export const nameOf = (key: string) => words(key.split(".").at(-1) ?? key);

export function shownValue(value: Value): string {
  return typeof value === "boolean" ? (value ? "on" : "off") : `${value ?? NONE}`;
}

function changeText({ changes }: Backtest): string {
  return changes
    .map(({ key, before, after }) => `${key} from ${shownValue(before)} to ${shownValue(after)}`)
    .join("; ");
}

export function BacktestList() {
  const tests = useLive<Backtest[]>("/surveillance/backtests").data;
  if (!tests?.length) return null;
  return (
    <Panel title="Recent back-tests">
      {tests.map((test) => (
        <div key={test.backtest_id} class="prose">
          <Link to={`${BASE}/backtests/${test.backtest_id}`}>
            {test.backtest_id}: {changeText(test)}
          </Link>
          <small class="muted second-line">
            {words(test.status)}. {test.actor}, {dateTime(test.asked)}
          </small>
        </div>
      ))}
    </Panel>
  );
}

export function BacktestPage({ id }: { id: string }) {
  const path = `/surveillance/backtests/${encodeURIComponent(id)}`;
  const loading = useLoad<Backtest>(path);
  const test = loading.data;
  const unfinished = test?.status === "waiting" || test?.status === "running";
  useEffect(() => {
    const timer = unfinished && !loading.error ? setTimeout(loading.reload, POLL_MS) : undefined;
    return () => clearTimeout(timer);
  }, [test]);
  return (
    <Page
      title={`Back-test ${id}`}
      width="wide"
      lead={
        <>
          <Link to={`${BASE}/thresholds`}>Thresholds</Link> / {test && changeText(test)}
        </>
      }
      actions={
        unfinished ? (
          <Button onClick={() => remove(path).then(loading.reload, toastError)}>Cancel</Button>
        ) : (
          test?.result && <Adopt test={test} result={test.result} />
        )
      }
    >
      <Loaded of={loading}>
        {({ status, progress, problem, result, start, end, actor, asked }) => (
          <>
            <p class="muted">
              Run by {actor} on {dateTime(asked)}, on this market's history from{" "}
              {start ? dateTime(start) : "its start"} to {dateTime(end ?? asked)}.
            </p>
            {unfinished && (
              <Panel>
                <p role="status">
                  {status === "waiting"
                    ? "Waiting for another back-test to end."
                    : `${Math.floor(progress * 100)}% of the history is read.`}{" "}
                  It runs in a process of its own, and goes on if you leave this page.
                </p>
                <progress aria-label="Progress" value={progress} />
              </Panel>
            )}
            {status === "failed" && <Banner tone="down">{problem}</Banner>}
            {status === "cancelled" && <Banner>It was cancelled.</Banner>}
            {result && <Result of={result} />}
          </>
        )}
      </Loaded>
    </Page>
  );
}

function Adopt({ test, result }: { test: Backtest; result: Comparison }) {
  const operator = useSession()?.role === "operator";
  const inForce = useLoad<{ key: string; value: Value }[]>(
    "/surveillance/thresholds",
    useChanges(),
  ).data;
  const holds = ({ key, after }: Backtest["changes"][number]) =>
    inForce?.some((each) => each.key === key && each.value === after);
  if (test.changes.every(holds)) return <Badge tone="up">In force</Badge>;
  if (!operator)
    return <span class="muted">An operator can adopt these thresholds on this page.</span>;
  const lost = result.sanctions_lost.length;
  return (
    <ReasonedAction
      label="Adopt these thresholds"
      about={`The detectors use them from now on: ${changeText(test)}. Alerts already raised stay.`}
      action="adopt_thresholds"
      fields={{ backtest_id: test.backtest_id, thresholds: test.thresholds }}
      kind={lost ? "danger" : "primary"}
    >
      {lost > 0 && (
        <Banner tone="warn">They miss {plural(lost, "alert")} that led to a sanction.</Banner>
      )}
    </ReasonedAction>
  );
}

function Result({ of }: { of: Comparison }) {
  const { sanctions, sanctions_lost: lost, sanctions_missed_now: missed } = of;
  const number = (name: "before" | "after" | "coming" | "going", head: string) => ({
    head,
    numeric: true,
    cell: (row: Comparison["patterns"][number]) => count(row[name]),
  });
  return (
    <>
      {of.warnings.map((warning) => (
        <Banner key={warning} tone="warn">
          {warning}
        </Banner>
      ))}
      <Banner tone={lost.length ? "warn" : sanctions ? "up" : "accent"}>
        {sanctions
          ? `Alerts that led to a warning, a sanction or a referral: ${count(lost.length)} of ${count(sanctions)} would be lost.`
          : "No alert in this period led to a warning, a sanction or a referral, so none can be lost."}
        {missed.length > 0 &&
          ` The thresholds in force also miss ${missed.map((id) => `#${id}`).join(", ")}.`}
      </Banner>
      <Facts
        look="stats tallies"
        items={[
          ["Alerts with the thresholds in force", count(of.before)],
          ["Alerts with those tested", count(of.after)],
          ["Would come", count(of.coming_total)],
          ["Would go", count(of.going_total)],
          ["Stay with another score", count(of.rescored)],
        ]}
      />
      <Alerts title="Led to a sanction, and would be lost" rows={lost} total={lost.length} />
      <Panel title="By pattern" flush>
        <Table
          label="By pattern"
          rows={of.patterns}
          rowKey={(row) => row.pattern}
          empty="Neither set of thresholds raises an alert in this period."
          columns={[
            { head: "Pattern", long: true, cell: (row) => patternName(row.pattern) },
            number("before", "In force"),
            number("after", "Tested"),
            number("coming", "Come"),
            number("going", "Go"),
          ]}
        />
      </Panel>
      <Alerts title="Would go" rows={of.going} total={of.going_total} />
      <Alerts title="Would come" rows={of.coming} total={of.coming_total} />
    </>
  );
}

function Alerts({ title, rows, total }: { title: string; rows: Conduct[]; total: number }) {
  if (!rows.length) return null;
  const part = total > rows.length && (
    <small class="muted">
      The {rows.length} highest of {count(total)}
    </small>
  );
  return (
    <Panel title={title} flush actions={part}>
      <Table
        label={title}
        rows={rows}
        rowKey={(row) => rows.indexOf(row)}
        empty=""
        columns={[
          { head: "Score", cell: (row) => <Score score={row.score} /> },
          { head: "Time", cell: (row) => <When time={row.time} /> },
          {
            head: "Alert",
            long: true,
            cell: (row) => (
              <div class="alert-text">
                <strong>{headline(row)}</strong>{" "}
                {row.alert_id && <Link to={`${BASE}/alerts/${row.alert_id}`}>#{row.alert_id}</Link>}
                <p class="muted">{row.reason}</p>
              </div>
            ),
          },
          { head: "Accounts", long: true, cell: (row) => <AccountLinks accounts={row.accounts} /> },
          {
            head: "Closed as",
            cell: ({ alert_id, disposition }) =>
              disposition ? words(disposition) : alert_id ? "Not closed" : "Never raised",
          },
        ]}
      />
    </Panel>
  );
}

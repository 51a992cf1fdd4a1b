import type { FunctionComponent } from "preact";
import { count, plural } from "../lib/format";
import { dateTime } from "../lib/time";
import { Banner, Empty, Facts, Page, SubNav } from "../ui";
import { AccountPage } from "./AccountPage";
import { AlertPage } from "./AlertPage";
import { AuditTrail } from "./AuditTrail";
import { CasePage } from "./cases/CasePage";
import { CaseList } from "./cases/casework";
import { NewCase } from "./cases/opening";
import "./dashboard.css";
import { Holds } from "./Holds";
import { BASE, headline } from "./labels";
import { OverviewContext, useLive, useLiveAlerts, useOverview } from "./live";
import { Queue } from "./queue/Queue";
import { CaseReport } from "./reports/CaseReport";
import { Summaries } from "./reports/Summaries";
import { Search } from "./Search";
import "./tools.css";
import "./reports/report.css";
import { CounterPage } from "./trading/CounterPage";
import { BacktestPage } from "./tuning/Backtest";
import { Thresholds } from "./tuning/Thresholds";

/** More than this many unread batches is a delay that an analyst should know of. */
const LAG_BATCHES = 2000;

const LISTS = new Map<string, [string, FunctionComponent<{ path: string[] }>]>([
  ["alerts", ["Alerts", Queue]],
  ["cases", ["Cases", CaseList]],
  ["holds", ["Holds and links", Holds]],
  ["thresholds", ["Thresholds", Thresholds]],
  ["summaries", ["Summaries", Summaries]],
  ["trail", ["Audit trail", AuditTrail]],
]);

const PAGES = new Map<string, FunctionComponent<{ id: string }>>([
  ["alerts", AlertPage],
  ["cases", CasePage],
  ["cases report", CaseReport],
  ["accounts", ({ id }) => <AccountPage account={id} />],
  ["counters", ({ id }) => <CounterPage counter={id.toUpperCase()} />],
  ["backtests", BacktestPage],
]);

/** `path` is the address after /surveillance, as segments. */
export function Dashboard({ path: [section = "alerts", ...path] }: { path: string[] }) {
  const { overview, raised } = useLiveAlerts();
  const [id, ...part] = path;
  const One = PAGES.get([section, ...part].join(" "));
  return (
    <OverviewContext.Provider value={overview}>
      {id && One ? <One key={id} id={id} /> : <Home {...{ section, path }} />}
      <p class="unseen announcement" role="status">
        {raised && `New alert: ${headline(raised)}, score ${raised.score}.`}
      </p>
    </OverviewContext.Provider>
  );
}

function Home({ section, path }: { section: string; path: string[] }) {
  const overview = useOverview();
  const [, List] = LISTS.get(section) ?? [];
  const actions = (
    <>
      <Search />
      <NewCase />
    </>
  );
  return (
    <Page title="Surveillance" width="wide" actions={actions}>
      <Health />
      <Webhooks />
      <Facts
        look="stats tallies overview-tallies"
        items={[
          ["New alerts", count(overview?.new_alerts)],
          ["New with a high score", count(overview?.new_high_alerts)],
          ["Open cases", count(overview?.open_cases)],
          ["Accounts on hold", count(overview?.holds.length)],
        ]}
      />
      <SubNav
        label="Surveillance"
        base={BASE}
        value={section}
        links={[...LISTS].map(([name, [label]]) => [name, label])}
      />
      {List ? <List path={path} /> : <Empty>There is no such page.</Empty>}
    </Page>
  );
}

function Webhooks() {
  const hooks =
    useLive<{ name: string; waiting: number; problem: string }[]>("/surveillance/webhooks").data;
  return (hooks ?? [])
    .filter(({ problem }) => problem)
    .map(({ name, waiting, problem }) => (
      <Banner key={name} tone="warn">
        The webhook {name} is behind by {plural(waiting, "message")}, which will be tried again.{" "}
        {problem}
      </Banner>
    ));
}

function Health() {
  const detectors = useOverview()?.detectors;
  if (!detectors) return null;
  const { running, batches_behind, failures } = detectors;
  return (
    <>
      {!running && (
        <Banner tone="down">
          The detectors are not running, so no new alerts are raised. Start{" "}
          <code>kaunter surveillance</code>. Trading goes on meanwhile.
        </Banner>
      )}
      {running && batches_behind > LAG_BATCHES && (
        <Banner tone="warn">The detectors are {count(batches_behind)} batches behind.</Banner>
      )}
      {failures.length > 0 && (
        <Banner tone="warn">
          <details>
            <summary>
              A detector has failed, so it may have missed something. Trading goes on.
            </summary>
            <ul>
              {failures.map(({ time, detector, counter, error }) => (
                <li key={detector + counter + error}>
                  {dateTime(time)}, {detector} {counter}: <code>{error}</code>
                </li>
              ))}
            </ul>
          </details>
        </Banner>
      )}
    </>
  );
}

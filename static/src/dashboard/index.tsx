import { count } from "../lib/format";
import { dateTime } from "../lib/time";
import { Banner, Empty, Facts, Page, SubNav } from "../ui";
import { AccountPage } from "./AccountPage";
import { AlertPage } from "./AlertPage";
import { CaseList, CasePage } from "./cases";
import "./dashboard.css";
import { Holds } from "./Holds";
import { BASE, headline } from "./labels";
import { OverviewContext, useLiveAlerts, useOverview } from "./live";
import { Queue } from "./Queue";

/** More than this many unread batches is a delay that an analyst should know of. */
const LAG_BATCHES = 2000;

const LISTS = new Map([
  ["alerts", Queue],
  ["cases", CaseList],
  ["holds", Holds],
]);

/** `path` is the address after /surveillance, as segments. */
export function Dashboard({ path: [section = "alerts", id] }: { path: string[] }) {
  const { overview, raised } = useLiveAlerts();
  return (
    <OverviewContext.Provider value={overview}>
      {id && section === "alerts" ? (
        <AlertPage key={id} id={id} />
      ) : id && section === "cases" ? (
        <CasePage key={id} id={id} />
      ) : id && section === "accounts" ? (
        <AccountPage key={id} account={id} />
      ) : (
        <Home section={section} />
      )}
      <p class="unseen" role="status">
        {raised && `New alert: ${headline(raised)}, score ${raised.score}.`}
      </p>
    </OverviewContext.Provider>
  );
}

function Home({ section }: { section: string }) {
  const overview = useOverview();
  const List = LISTS.get(section);
  return (
    <Page title="Surveillance" width="wide">
      <Health />
      <Facts
        look="stats tallies"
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
        links={[
          ["alerts", "Alerts"],
          ["cases", "Cases"],
          ["holds", "Holds and links"],
        ]}
      />
      {List ? <List /> : <Empty>There is no such page.</Empty>}
    </Page>
  );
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

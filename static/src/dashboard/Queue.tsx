import { withQuery } from "../lib/http";
import { type Pages, usePages } from "../lib/load";
import { Link } from "../lib/router";
import { useSession } from "../lib/session";
import { Store, useStore } from "../lib/store";
import { counters } from "../market/counters";
import { Field, LoadedTable, Panel, Select, When } from "../ui";
import { AccountLinks, AlertStatus, BASE, headline, named, Score } from "./labels";
import { useChanges } from "./live";
import type { Alert } from "./types";

/** Kept while an analyst looks at an alert and comes back. */
const filters = new Store({
  status: "unresolved",
  detector: "",
  counter: "",
  account: "",
  min_score: "",
  sort: "newest",
});

const DETECTORS = named(
  "wash_trading",
  "pump_and_dump",
  "repeated_cancellation",
  "abnormal_trading",
  "marking_the_close",
  "trading_ahead",
);

export function Queue() {
  const chosen = useStore(filters);
  const me = useSession()?.account;
  const bind = (name: keyof typeof chosen) => ({
    value: chosen[name],
    onValue: (value: string) => filters.set({ ...filters.value, [name]: value }),
  });
  const mine = chosen.status === "mine" && { status: "in_case", owner: me };
  const query = { ...chosen, account: chosen.account.trim(), ...mine };
  const alerts = usePages<Alert>(withQuery("/alerts", query), useChanges());
  const codes = [...(useStore(counters)?.keys() ?? [])];
  return (
    <Panel flush>
      <search class="alert-filters" aria-label="Filter the alerts">
        <Select
          label="Status"
          choices={[
            ...named("unresolved", "new"),
            ["mine", "In my cases"],
            ["in_case", "In any case"],
            ["resolved", "Resolved"],
            ["", "All"],
          ]}
          {...bind("status")}
        />
        <Select label="Detector" choices={[["", "All"], ...DETECTORS]} {...bind("detector")} />
        <Select
          label="Counter"
          choices={[["", "All"], ...codes.map((code) => [code, code] as const)]}
          {...bind("counter")}
        />
        <Select
          label="Score"
          choices={[["", "Any"], ...["50", "70", "90"].map((n) => [n, `${n} or more`] as const)]}
          {...bind("min_score")}
        />
        <Field label="Account" type="search" placeholder="Exact name" {...bind("account")} />
        <Select
          label="Order"
          choices={[
            ["newest", "Newest first"],
            ["score", "Highest score first"],
          ]}
          {...bind("sort")}
        />
      </search>
      <AlertTable of={alerts} empty="No alert matches. New ones appear here as they are raised." />
    </Panel>
  );
}

export function AlertTable({ of, empty }: { of: Pages<Alert>; empty: string }) {
  return (
    <LoadedTable
      of={of}
      label="Alerts"
      rowKey={(alert) => alert.alert_id}
      empty={empty}
      columns={[
        { head: "Score", cell: (alert) => <Score score={alert.score} /> },
        { head: "Status", cell: (alert) => <AlertStatus alert={alert} /> },
        { head: "Raised", cell: (alert) => <When time={alert.time} /> },
        {
          head: "Alert",
          long: true,
          cell: (alert) => (
            <div class="alert-text">
              <Link to={`${BASE}/alerts/${alert.alert_id}`}>
                <strong>{headline(alert)}</strong>
              </Link>{" "}
              <span class="muted">#{alert.alert_id}</span>
              <p class="muted">{alert.reason}</p>
            </div>
          ),
        },
        {
          head: "Accounts",
          long: true,
          cell: (alert) => <AccountLinks accounts={alert.accounts} />,
        },
      ]}
    />
  );
}

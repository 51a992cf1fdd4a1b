import type { Pages } from "../../lib/load";
import { Link } from "../../lib/router";
import { type Column, LoadedTable, When } from "../../ui";
import { AccountLinks, AlertStatus, BASE, headline, Score } from "../labels";
import type { Alert } from "../types";

export const ALERT_COLUMNS: Column<Alert>[] = [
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
  { head: "Accounts", long: true, cell: (alert) => <AccountLinks accounts={alert.accounts} /> },
];

export function AlertTable({ of, empty }: { of: Pages<Alert>; empty: string }) {
  return (
    <LoadedTable
      of={of}
      label="Alerts"
      rowKey={(alert) => alert.alert_id}
      empty={empty}
      columns={ALERT_COLUMNS}
    />
  );
}

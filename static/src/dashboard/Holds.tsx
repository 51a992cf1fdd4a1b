import { usePages } from "../lib/load";
import { Link } from "../lib/router";
import { Empty, Panel, Table, When } from "../ui";
import { AccountLink, AccountLinks, BASE } from "./labels";
import { useChanges, useOverview } from "./live";
import { HeldOrders } from "./orders";
import { LiftHold, LinkAccounts } from "./sanctions";
import type { Order } from "./types";

export function Holds() {
  const overview = useOverview();
  const held = usePages<Order>("/held-orders", useChanges());
  if (!overview) return <Empty>Loading…</Empty>;
  const { hold_score, holds, owners } = overview;
  const rule =
    hold_score === null
      ? "On this venue only staff place holds."
      : `An alert that scores ${hold_score} or more holds the accounts that it names.`;
  return (
    <>
      <Panel title="Accounts on hold" flush actions={<small class="muted">{rule}</small>}>
        <Table
          label="Accounts on hold"
          rows={holds}
          rowKey={(hold) => hold.account}
          empty="No account is on hold."
          columns={[
            { head: "Account", cell: (hold) => <AccountLink account={hold.account} /> },
            { head: "Since", cell: (hold) => <When time={hold.since} /> },
            { head: "By", cell: (hold) => hold.actor || "Automatic" },
            {
              head: "Reason",
              long: true,
              cell: ({ alert_id, reason }) =>
                alert_id ? <Link to={`${BASE}/alerts/${alert_id}`}>{reason}</Link> : reason,
            },
            {
              head: "",
              cell: ({ account }) => (
                <div class="row">
                  <LiftHold account={account} small />
                </div>
              ),
            },
          ]}
        />
      </Panel>
      <HeldOrders of={held} />
      <Panel title="Accounts with one owner" flush actions={<LinkAccounts accounts="" />}>
        <Table
          label="Linked accounts"
          rows={Object.entries(owners)}
          rowKey={([owner]) => owner}
          empty="No accounts are linked. Trades between linked accounts count as wash trades."
          columns={[
            { head: "Owner", cell: ([owner]) => owner },
            {
              head: "Accounts",
              cell: ([, accounts]) => <AccountLinks accounts={accounts} most={Infinity} />,
            },
          ]}
        />
      </Panel>
    </>
  );
}

import { useState } from "preact/hooks";
import { count, money, NONE, words } from "../lib/format";
import { withQuery } from "../lib/http";
import { usePages } from "../lib/load";
import { Link } from "../lib/router";
import { useSession } from "../lib/session";
import { Facts, Loaded, LoadedTable, Page, Panel, Table, Tabs } from "../ui";
import { ReasonedAction } from "./actions";
import { AccountLink, AccountLinks, BASE, named } from "./labels";
import { useChanges, useLive, useOverview } from "./live";
import { HeldOrders, ORDER_COLUMNS } from "./orders";
import { Questions } from "./Questions";
import { AlertTable } from "./Queue";
import { AccountActions, AccountBadges, LinkAccounts } from "./sanctions";
import { Trail } from "./Trail";
import type { AccountFile, Alert, Order } from "./types";

interface Fill extends Order {
  trade_id: number;
  value: string;
  reversed: boolean;
}

export function AccountPage({ account }: { account: string }) {
  const name = encodeURIComponent(account);
  const loading = useLive<AccountFile>(`/surveillance/accounts/${name}`);
  const file = loading.data;
  return (
    <Page
      title={account}
      width="wide"
      lead={
        <>
          <Link to={`${BASE}/alerts`}>Surveillance</Link> / {file?.name || "Account"}{" "}
          {file && <AccountBadges file={file} />}
        </>
      }
      actions={file && <AccountActions file={file} />}
    >
      <Loaded of={loading}>
        {(loaded) => (
          <div class="workspace">
            <div class="stack">
              {loaded.held_orders.length > 0 && (
                <HeldOrders of={{ ...loading, data: loaded.held_orders }} />
              )}
              <History account={account} />
              <Questions account={account} />
            </div>
            <div class="stack">
              <Standing file={loaded} />
              <Counterparties file={loaded} />
              <Panel title="Steps taken">
                <Trail of={loaded.activity} />
              </Panel>
            </div>
          </div>
        )}
      </Loaded>
    </Page>
  );
}

function History({ account }: { account: string }) {
  const [tab, setTab] = useState("alerts");
  const Rows = tab === "alerts" ? Alerts : tab === "orders" ? Orders : Fills;
  return (
    <Panel flush>
      <Tabs label="History" tabs={named("alerts", "orders", "trades")} value={tab} onValue={setTab}>
        <Rows account={account} />
      </Tabs>
    </Panel>
  );
}

function Alerts({ account }: { account: string }) {
  const alerts = usePages<Alert>(withQuery("/alerts", { account }), useChanges());
  return <AlertTable of={alerts} empty="No alert names this account." />;
}

function Orders({ account }: { account: string }) {
  const path = `/accounts/${encodeURIComponent(account)}/orders?status=all`;
  return (
    <LoadedTable
      of={usePages<Order & { filled: number; status: string }>(path, useChanges())}
      label="Orders"
      rowKey={(order) => order.order_id}
      empty="This account has entered no order."
      columns={[
        ...ORDER_COLUMNS,
        { head: "Filled", numeric: true, cell: (order) => count(order.filled) },
        { head: "Status", cell: (order) => words(order.status) },
      ]}
    />
  );
}

function Fills({ account }: { account: string }) {
  return (
    <LoadedTable
      of={usePages<Fill>(`/accounts/${encodeURIComponent(account)}/fills`, useChanges())}
      label="Trades"
      rowKey={(fill) => fill.trade_id}
      empty="This account has not traded."
      columns={[
        ...ORDER_COLUMNS,
        {
          head: "Value",
          numeric: true,
          cell: (fill) => (fill.reversed ? "Reversed" : money(fill.value)),
        },
      ]}
    />
  );
}

function Standing({ file }: { file: AccountFile }) {
  const { account, hold, exempt, owner, linked } = file;
  const about = { subject: account, small: true };
  const holdScore = useOverview()?.hold_score;
  const operator = useSession()?.role === "operator";
  return (
    <Panel title="Standing">
      <Facts
        items={[
          ["Status", words(file.status)],
          ["Hold", hold ? hold.reason : "None"],
          Boolean(holdScore) && [
            "Held by alerts",
            exempt ? "Never" : `From a score of ${holdScore}`,
          ],
          ["Owner", owner ?? NONE],
          owner !== null && ["Linked accounts", <AccountLinks accounts={linked} />],
        ]}
      />
      <div class="row">
        {owner === null ? (
          <LinkAccounts accounts={account} />
        ) : (
          <ReasonedAction
            {...about}
            label="Unlink"
            about="Its trades with the owner's other accounts no longer count as wash trades."
            action="unlink_account"
            fields={{ account }}
          />
        )}
        {operator && Boolean(holdScore) && (
          <ReasonedAction
            {...about}
            label={exempt ? "End the exemption" : "Exempt"}
            about="Alerts never hold an exempt account, such as a market maker's. Staff still can."
            action="exempt_from_holds"
            fields={{ account, exempt: !exempt }}
          />
        )}
      </div>
    </Panel>
  );
}

function Counterparties({ file }: { file: AccountFile }) {
  return (
    <Panel title="Main recent counterparties" flush>
      <Table
        label="Counterparties"
        rows={file.counterparties}
        rowKey={(other) => other.account}
        empty="This account has not traded."
        columns={[
          { head: "Account", cell: (other) => <AccountLink account={other.account} /> },
          { head: "Bought from", numeric: true, cell: (other) => money(other.bought) },
          { head: "Sold to", numeric: true, cell: (other) => money(other.sold) },
        ]}
      />
    </Panel>
  );
}

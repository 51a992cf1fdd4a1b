import { useState } from "preact/hooks";
import { NONE, words } from "../lib/format";
import { withQuery } from "../lib/http";
import { usePages } from "../lib/load";
import { Link } from "../lib/router";
import { useSession } from "../lib/session";
import { useSecurities } from "../market/counters";
import { Facts, Loaded, LoadedTable, Page, Panel, Select, Tabs } from "../ui";
import { ReasonedAction } from "./actions";
import { CASE_COLUMNS } from "./cases/casework";
import { NewCase } from "./cases/opening";
import { AccountLinks, BASE, named } from "./labels";
import { useChanges, useLive, useOverview } from "./live";
import { HeldOrders } from "./orders";
import { ends, lastDays, type Period, PeriodPicker } from "./period";
import { Questions } from "./Questions";
import { AlertTable } from "./queue/AlertTable";
import { AccountActions, AccountBadges, LinkAccounts } from "./sanctions";
import { Trail } from "./Trail";
import { AccountTrading } from "./trading/AccountTrading";
import { type Kind, Records } from "./trading/Records";
import type { AccountFile, Alert, Case } from "./types";

export function AccountPage({ account }: { account: string }) {
  const name = encodeURIComponent(account);
  const loading = useLive<AccountFile>(`/surveillance/accounts/${name}`);
  const file = loading.data;
  const [period, setPeriod] = useState(lastDays(30));
  const [counter, setCounter] = useState("");
  const codes = useSecurities().map((each) => [each.counter, each.counter] as const);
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
      actions={
        file && (
          <>
            <AccountActions file={file} />
            <NewCase source="account" accounts={account} {...{ counter, period }} />
          </>
        )
      }
    >
      <Loaded of={loading}>
        {(loaded) => (
          <div class="workspace">
            <div class="stack">
              {loaded.held_orders.length > 0 && (
                <HeldOrders of={{ ...loading, data: loaded.held_orders }} />
              )}
              <div class="row toolbar">
                <PeriodPicker value={period} onValue={setPeriod} />
                <Select
                  label="Counter"
                  choices={[["", "All"], ...codes]}
                  value={counter}
                  onValue={setCounter}
                />
              </div>
              <AccountTrading account={account} query={{ ...ends(period), counter }} />
              <History {...{ account, counter, period }} />
              <Questions account={account} />
            </div>
            <div class="stack">
              <Standing file={loaded} />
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

function History({ period, ...fixed }: { account: string; counter: string; period: Period }) {
  const [tab, setTab] = useState<Kind | "alerts" | "cases">("alerts");
  const tabs = named("alerts", "cases", "orders", "trades");
  return (
    <Panel flush>
      <Tabs label="History" tabs={tabs} value={tab} onValue={setTab}>
        {tab === "alerts" ? (
          <Alerts account={fixed.account} />
        ) : tab === "cases" ? (
          <Cases account={fixed.account} />
        ) : (
          <Records kind={tab} {...{ period, fixed }} />
        )}
      </Tabs>
    </Panel>
  );
}

function Alerts({ account }: { account: string }) {
  const alerts = usePages<Alert>(withQuery("/alerts", { account }), useChanges());
  return <AlertTable of={alerts} empty="No alert names this account." />;
}

function Cases({ account }: { account: string }) {
  return (
    <LoadedTable
      of={usePages<Case>(withQuery("/cases", { account }), useChanges())}
      label="Cases"
      rowKey={(each) => each.case_id}
      empty="No case names this account."
      columns={CASE_COLUMNS}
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
          owner !== null && ["Linked accounts", <AccountLinks accounts={linked} most={Infinity} />],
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

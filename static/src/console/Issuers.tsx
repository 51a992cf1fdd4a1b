/** Issuers' files, and the reports that they owe. */

import { count, NONE } from "../lib/format";
import { date } from "../lib/time";
import { type Fact, LoadedTable, Panel } from "../ui";
import { Act, Buttons } from "./actions";
import { ListCompany } from "./guides/ListCompany";
import { rules, useLive } from "./live";
import { AccountLink, CounterLink, Due } from "./Queue";

export interface ShareClass {
  counter: string;
  share_class: string;
  issued_shares: number | null;
  allotted: string | null;
  indicative_price: string;
  price_basis: string;
  trading_from: string;
  status: string;
}

export interface Issuer {
  issuer: string;
  name: string;
  account: string | null;
  equity: number;
  other_shares: number;
  year_end_month: number;
  lock_up_ends: string | null;
  classes: ShareClass[];
  reports_due: { report_id: number; title: string; due: string }[];
}

export function Issuers() {
  return (
    <Panel
      title="Files"
      flush
      actions={
        <>
          <ListCompany />
          <Act action="register_issuer" />
        </>
      }
    >
      <LoadedTable
        of={useLive<Issuer[]>("/issuers")}
        label="Issuers"
        rowKey={(row) => row.issuer}
        empty="No company is registered yet."
        columns={[
          { head: "Code", cell: (row) => row.issuer },
          { head: "Name", cell: (row) => row.name },
          {
            head: "Counters",
            cell: ({ classes }) =>
              classes.map(({ counter }) => (
                <div key={counter}>
                  <CounterLink counter={counter} />
                </div>
              )),
          },
          {
            head: "Signs in as",
            cell: ({ account }) => (account ? <AccountLink account={account} /> : NONE),
          },
          { head: "All shares", numeric: true, cell: (row) => count(row.equity) },
          Boolean(rules().office.large_holders) && {
            head: "Promoters free from",
            cell: (row) => (row.lock_up_ends ? date(row.lock_up_ends) : NONE),
          },
          {
            head: "",
            cell: ({ issuer, name, account, year_end_month, other_shares }) => (
              <Buttons>
                <Act action="host_counter" given={{ issuer }} initial={{ name }} />
                <Act action="set_promoter" label="Promoter" given={{ issuer }} />
                <Act
                  action="update_issuer"
                  label="Edit"
                  given={{ issuer }}
                  initial={{ name, account, year_end_month, other_shares }}
                />
              </Buttons>
            ),
          },
        ]}
      />
    </Panel>
  );
}

export function Reports() {
  const issuers = useLive<Issuer[]>("/issuers");
  const owed = issuers.data
    ?.flatMap((issuer) => issuer.reports_due.map((report) => ({ ...report, issuer })))
    .sort((a, b) => a.due.localeCompare(b.due));
  return (
    <Panel title="Owed by issuers" flush actions={<Act action="request_report" />}>
      <LoadedTable
        of={{ ...issuers, data: owed }}
        label="Reports owed"
        rowKey={(row) => row.report_id}
        empty="No issuer owes a report."
        columns={[
          { head: "Issuer", cell: (row) => row.issuer.name },
          { head: "Report", long: true, cell: (row) => row.title },
          { head: "Due", cell: (row) => <Due by={row.due} /> },
          {
            head: "",
            cell: ({ report_id, title, issuer }) => {
              const counter = issuer.classes[0]?.counter;
              const about: Fact[] = [
                ["Issuer", issuer.name],
                ["Report", title],
              ];
              return (
                <Buttons>
                  {issuer.account && (
                    <Act
                      action="publish_notice"
                      label="Remind"
                      title="Send a reminder"
                      given={{ account: issuer.account }}
                      initial={{ subject: `Report due: ${title}`, counter }}
                    />
                  )}
                  {counter && (
                    <Act
                      action="post_report"
                      label="Post for them"
                      given={{ report_id, counter }}
                      initial={{ title }}
                      about={about}
                    />
                  )}
                  <Act action="waive_report" label="Waive" given={{ report_id }} about={about} />
                </Buttons>
              );
            },
          },
        ]}
      />
    </Panel>
  );
}

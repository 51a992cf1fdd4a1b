/** What an issuer has told the market, and what it still owes. */

import { type Paper, useVersion } from "../account/paperwork";
import { words } from "../lib/format";
import { usePages } from "../lib/load";
import { date } from "../lib/time";
import { Badge, Banner, Posts } from "../ui";

export interface ShareClass {
  counter: string;
  name: string;
  share_class: string;
  issued_shares: number | null;
  indicative_price: string;
  price_basis: string;
  trading_from: string;
  status: "hosted" | "dehosting" | "dehosted";
}

export interface DueReport {
  report_id: number;
  title: string;
  due: string;
  overdue: boolean;
}

export interface Issuer {
  issuer: string;
  name: string;
  lock_up_ends: string | null;
  classes: ShareClass[];
  reports_due: DueReport[];
}

interface Disclosure extends Paper {
  kind: string;
  title: string;
  text: string;
  link: string;
  late: boolean;
}

export function Overdue({ issuer }: { issuer: Issuer }) {
  return issuer.reports_due
    .filter(({ overdue }) => overdue)
    .map(({ report_id, title, due }) => (
      <Banner key={report_id} tone="warn">
        <strong>Overdue:</strong> {title} was due on {date(due)}.
      </Banner>
    ));
}

export function Disclosures({ counter }: { counter: string }) {
  return (
    <Posts
      of={usePages<Disclosure>(`/counters/${counter}/disclosures`, useVersion())}
      post={(each) => ({
        ...each,
        time: each.opened,
        badges: (
          <>
            <Badge>{words(each.kind)}</Badge>
            {each.late && <Badge tone="warn">Late</Badge>}
          </>
        ),
      })}
      empty="The issuer has posted nothing yet."
    />
  );
}

import { ActionButton } from "../account/paperwork";
import { date, isoDate, now } from "../lib/time";
import { Disclosures, type DueReport, type Issuer, Overdue } from "../markets/issuers";
import { Badge, Field, Panel, Table, TextArea } from "../ui";

interface PostProps {
  label: string;
  counter: string;
  kind: "news" | "report";
  /** The report that is owed, if this is one. */
  due?: DueReport;
}

function PostButton({ label, counter, kind, due }: PostProps) {
  const today = isoDate(now());
  return (
    <ActionButton
      label={label}
      title={kind === "news" ? "Post material news" : "Post a report"}
      submit="Publish"
      kind={kind === "news" ? "primary" : "plain"}
      action={`post_${kind}`}
      initial={{ title: due?.title ?? "", text: "", link: "", known_on: today }}
      fields={({ known_on, ...typed }) => ({
        ...typed,
        counter,
        ...(kind === "news" ? { known_on } : { report_id: due?.report_id }),
      })}
      done="It is published on your counter's page."
    >
      {(bind) => (
        <>
          <Field label="Title" required maxLength={200} {...bind("title")} />
          <TextArea
            label="Text"
            hint="Everyone can read it at once, and it cannot be taken back."
            rows={8}
            required
            maxLength={20_000}
            {...bind("text")}
          />
          <Field
            label="Link to the full document, if any"
            type="url"
            placeholder="https://"
            {...bind("link")}
          />
          {kind === "news" && (
            <Field
              label="When you learnt of it"
              type="date"
              max={today}
              required
              {...bind("known_on")}
            />
          )}
        </>
      )}
    </ActionButton>
  );
}

export function Posting({ issuer, counter }: { issuer: Issuer; counter: string }) {
  const buttons = (
    <>
      <PostButton label="Post a report" counter={counter} kind="report" />
      <PostButton label="Post news" counter={counter} kind="news" />
    </>
  );
  const post = (due: DueReport) => (
    <div class="row">
      <PostButton label="Post" counter={counter} kind="report" due={due} />
    </div>
  );
  return (
    <>
      <Overdue issuer={issuer} />
      <Panel title="Reports due" flush>
        <Table
          label="Reports due"
          columns={[
            { head: "Report", long: true, cell: (row) => row.title },
            { head: "Due", cell: (row) => date(row.due) },
            {
              head: "Status",
              cell: (row) =>
                row.overdue ? <Badge tone="down">Overdue</Badge> : <Badge>Due</Badge>,
            },
            { head: "", cell: post },
          ]}
          rows={issuer.reports_due}
          rowKey={(row) => row.report_id}
          empty="You owe no report."
        />
      </Panel>
      <Panel title="Disclosures" actions={buttons} flush>
        <Disclosures counter={counter} />
      </Panel>
    </>
  );
}

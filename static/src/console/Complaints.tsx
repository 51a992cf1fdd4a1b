import type { Column } from "../ui";
import { Act } from "./actions";
import { Due, type OfficeRecord, Queue, Words } from "./Queue";

interface Letter extends OfficeRecord {
  due: string;
}

interface Complaint extends Letter {
  subject: string;
  details: string;
  trade_id: number | null;
}

interface Question extends Letter {
  question: string;
}

const due: Column<Letter> = {
  head: "Due",
  cell: (row) => <Due by={row.due} open={row.status === "open"} />,
};

export function Complaints() {
  return (
    <>
      <Queue<Complaint>
        title="From investors and issuers"
        path="/complaints"
        empty="No complaint waits for an answer."
        columns={[
          {
            head: "Complaint",
            long: true,
            cell: ({ subject, details, trade_id }) => (
              <Words heading={subject + (trade_id ? ` (trade ${trade_id})` : "")} text={details} />
            ),
          },
          due,
        ]}
        decide={(row) => (
          <Act
            action="answer_complaint"
            label="Answer"
            kind="primary"
            given={{ complaint_id: row.id }}
            about={[
              ["From", row.account],
              ["Subject", row.subject],
            ]}
          />
        )}
      />
      <Queue<Question>
        title="The venue's questions"
        path="/queries"
        who="Asked of"
        empty="No question waits for an answer."
        actions={<Act action="request_information" />}
        columns={[
          { head: "Question", long: true, cell: (row) => <Words text={row.question} /> },
          due,
        ]}
        decide={(row) => (
          <Act action="withdraw_query" label="Withdraw" given={{ query_id: row.id }} />
        )}
      />
    </>
  );
}

// What screens.py sends. Only the type check reads this file.

interface VotingRound {
  id: number;
  number: number;
  open: boolean;
}

/** A slider, or with `options` a menu. */
type ControlSpec = SliderSpec & { options?: string[] };

interface PhoneScreen {
  /** Changes whenever the rest does. */
  tag: string;
  /** All but the heading is HTML. */
  question: { heading: string; text: string; choices: string[]; terms: string };
  round: VotingRound;
  vote: number | null;
  answer?: LessonAnswer;
  sample?: OwnSample;
}

interface LessonAnswer {
  heading: string;
  right: number | null;
  /** HTML. */
  explanation: string;
  page: string;
  settings: Settings;
  controls: ControlSpec[];
  draws: boolean;
}

/** Places run from 0 to 1 along a line. Without `rows`, the message says why. */
interface OwnSample {
  number: number;
  message: string;
  truth?: number;
  rows?: OwnEstimate[];
  others?: { label: string; holds: boolean | null }[];
}

interface OwnEstimate {
  label: string;
  colour: string;
  estimate: string;
  interval: string;
  holds: boolean | null;
  /** The interval's start, the estimate and the interval's end. */
  places: (number | null)[];
}

interface Invitation {
  code: string;
  key: string;
  link: string;
  qr: string;
}

interface Board {
  lesson: string;
  revealed: boolean;
  display: "chart" | "votes" | "samples";
  joined: number;
  /** HTML. */
  choices: string[];
  right: number | null;
  round: VotingRound;
  voted: number;
  bars: { number: number; counts: number[] }[] | null;
  draws: boolean;
  drawn: number;
  samplesTag: string;
  samplesCurrent: boolean;
}

type SamplesAnswer = Answer & {
  scores: { label: string; held: number; of: number; usual: string }[];
};

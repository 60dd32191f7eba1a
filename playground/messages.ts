// What the page and its worker say to each other.
import type { Location } from "../src/index.ts";

export type Request =
  | {
      readonly kind: "fit";
      readonly text: string;
      readonly data: File;
      readonly cluster?: string;
      readonly weights?: string;
    }
  | { readonly kind: "report" };

export type Pane = "estimates" | "verdicts" | "derivatives" | "plots";

export type Reply =
  | { readonly kind: "data"; readonly rows: number; readonly columns: readonly string[] }
  | { readonly kind: "pane"; readonly pane: Pane; readonly html: string }
  | { readonly kind: "error"; readonly message: string; readonly location?: Location }
  | { readonly kind: "done"; readonly seconds: number; readonly isSimd: boolean; readonly hasFit: boolean }
  | { readonly kind: "report"; readonly html: string };

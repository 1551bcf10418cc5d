// The page's one entry point. Importing any other module changes nothing: everything is set going here.

import { listenForActions } from "./actions.js";
import { Banner } from "./components/banner.js";
import { Coefficients } from "./components/coefficients.js";
import { Checks, Choice, Problem, Switch, Tabs } from "./components/controls.js";
import { closePopoversWhenLeft, Dialog } from "./components/dialogs.js";
import { FileButton } from "./components/files.js";
import { ModelMenu } from "./components/model-menu.js";
import { NumberBox } from "./components/number-box.js";
import { Progress } from "./components/progress.js";
import { Region, registerComponents, When } from "./components/regions.js";
import { ScenarioMenu, ScenarioText } from "./components/scenario.js";
import { Slider } from "./components/slider.js";
import { listenForUndo, UndoButtons } from "./components/undo.js";
import { Figure, shrinkOnEscape } from "./figures/figure.js";
import { Numbers } from "./figures/numbers.js";
import { PlayButton, Player } from "./figures/play.js";
import { listenForClicksOnFigures } from "./figures/pointing.js";
import { DataTab } from "./panels/data-tab.js";
import { Editor } from "./panels/editor.js";
import { Exports } from "./panels/export.js";
import { ApplyFit, followFits, SaveText } from "./panels/fits.js";
import { Names } from "./panels/names.js";
import { FullPageLink, Share } from "./panels/share.js";
import { Paste, restoreUploads, Upload } from "./panels/uploads.js";
import { startDash } from "./state/dash.js";
import { chooseLook } from "./state/look.js";
import { openAddress } from "./state/state.js";

/** What Python can place on the page, as in Bound("Slider", ...). */
const COMPONENTS = {
  ApplyFit,
  Banner,
  Checks,
  Choice,
  Coefficients,
  DataTab,
  Dialog,
  Editor,
  Exports,
  Figure,
  FileButton,
  FullPageLink,
  ModelMenu,
  Names,
  NumberBox,
  Numbers,
  Paste,
  PlayButton,
  Player,
  Problem,
  Progress,
  Region,
  SaveText,
  ScenarioMenu,
  ScenarioText,
  Share,
  Slider,
  Switch,
  Tabs,
  UndoButtons,
  Upload,
  When,
};

chooseLook();
listenForActions();
listenForUndo();
listenForClicksOnFigures();
closePopoversWhenLeft();
shrinkOnEscape();
restoreUploads();
followFits();
addEventListener("hashchange", openAddress);

registerComponents(COMPONENTS);
startDash(COMPONENTS);

% A toy fire that jumps from cell to cell by chance, more readily with the wind.
%
% A cell is `?` until the fire comes, and then holds the minute at which it did.
% winds.csv has 200 scenarios for it.

% In km/h, and in degrees clockwise from north.
#BeginMacro(wind) 10 #EndMacro
#BeginMacro(wind_from) 270 #EndMacro
% The chance that a cell lights its neighbour in still air.
#BeginMacro(dryness) 0.3 #EndMacro

[top]
components : grass

[grass]
type : cell
dim : (100, 100)
border : nowrapped
neighbors : moore(1)
initialvalue : ?
initialCellsValue : grassfire.val
localtransition : spread

layer : burnt := cell != ?
measure : burnt_cells := sum(burnt)
measure : last_minute := greatest(cell)

[spread]
let : minute := time / 1min
let : east := sin(degToRad(#Macro(wind_from)))
let : south := -cos(degToRad(#Macro(wind_from)))
% 1 for a neighbour that lies upwind, and -1 for one downwind.
define : upwind := (offset(1) * east + offset(0) * south) / distance
let : threat := sum(if(neighbor = minute, #Macro(dryness) * exp(#Macro(wind) / 20 * upwind), 0))
rule : { minute + 1 } 1min { cell = ? and random < 1 - exp(-threat) }
rule : { cell } 1min { t }

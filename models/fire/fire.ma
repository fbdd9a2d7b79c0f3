% A wildfire crosses a million cells under a steady wind.
%
% This is Fire1, from Qi Liu's theses at Carleton University. A cell is 0 until it catches fire,
% and from then on the minute at which it did; fire.val lights one at minute 1. Few cells change
% at a time, at very many distinct times. The run ends when everything has burnt.

% Cells along each side. On a smaller map, move the cell in fire.val too.
#BeginMacro(size) 1024 #EndMacro
% Multiplies every rate of spread.
#BeginMacro(pace) 1 #EndMacro

% Minutes to cross to the next cell, by the angle from the wind: metres over metres a minute.
% The rates are Rothermel's, for fuel model 9 and 24.135 km/h of wind from the south-west.
#BeginMacro(at0)   (21.552615 / (17.967136 * #Macro(pace))) #EndMacro
#BeginMacro(at45)  (15.24     / ( 5.106976 * #Macro(pace))) #EndMacro
#BeginMacro(at90)  (21.552615 / ( 1.872060 * #Macro(pace))) #EndMacro
#BeginMacro(at135) (15.24     / ( 1.146091 * #Macro(pace))) #EndMacro
#BeginMacro(at180) (21.552615 / ( 0.987474 * #Macro(pace))) #EndMacro

[top]
components : fire

[fire]
type : cell
dim : (#Macro(size), #Macro(size))
border : nowrapped
delay : inertial
neighbors : moore(1)
initialvalue : 0
initialCellsValue : fire.val
localtransition : spread

% The quickest way in comes first. Past the edge a neighbour is ?, and no rule for it holds.
[spread]
rule : { ( 1,-1) + #Macro(at0) }   { #Macro(at0)   * 1min } { cell = 0 and ( 1,-1) > 0 }
rule : { ( 1, 0) + #Macro(at45) }  { #Macro(at45)  * 1min } { cell = 0 and ( 1, 0) > 0 }
rule : { ( 0,-1) + #Macro(at45) }  { #Macro(at45)  * 1min } { cell = 0 and ( 0,-1) > 0 }
rule : { (-1,-1) + #Macro(at90) }  { #Macro(at90)  * 1min } { cell = 0 and (-1,-1) > 0 }
rule : { ( 1, 1) + #Macro(at90) }  { #Macro(at90)  * 1min } { cell = 0 and ( 1, 1) > 0 }
rule : { (-1, 0) + #Macro(at135) } { #Macro(at135) * 1min } { cell = 0 and (-1, 0) > 0 }
rule : { ( 0, 1) + #Macro(at135) } { #Macro(at135) * 1min } { cell = 0 and ( 0, 1) > 0 }
rule : { (-1, 1) + #Macro(at180) } { #Macro(at180) * 1min } { cell = 0 and (-1, 1) > 0 }
rule : cell 0 { t }

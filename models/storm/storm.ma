% A storm from a table runs off a valley, past a gauge.
%
% Each cell holds a depth of water in mm. Every 10 s it gains the rain, and passes a share of its
% water to the next cell downhill: toward the stream in the middle, and along that to the south.

% The share of its water that a cell passes on in a step: on the slopes, and in the stream.
#BeginMacro(slope_share) 0.05 #EndMacro
#BeginMacro(stream_share) 0.5 #EndMacro

[top]
components : valley

[valley]
type : cell
dim : (60, 41)
cellsize : 10
border : nowrapped
neighbors : von_neumann(1)
initialvalue : 0
% The column `rain` is in mm/h.
series : storm storm.csv
localtransition : flow

measure : volume_m3 := sum(cell) / 1000 * cellsize * cellsize
measure : gauge_mm := (59,20)

[flow]
define : water(depth) := if(depth = ?, 0, depth)
let : column := cellpos(1)
let : from_west := if(column <= 20, water((0,-1)), 0)
let : from_east := if(column >= 20, water((0,1)), 0)
let : from_upstream := if(column = 20, water((-1,0)), 0)
let : share := if(column = 20, #Macro(stream_share), #Macro(slope_share))
rule : { cell * (1 - share) + #Macro(slope_share) * (from_west + from_east)
         + #Macro(stream_share) * from_upstream + water(storm.rain) / 360 } 10s { t }

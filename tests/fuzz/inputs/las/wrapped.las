~Version
VERS. 2.0 : v
WRAP. YES : w
~Well
STRT.FT 10 : s
NULL. -999.25 : n
~Curve
DEPT.FT : d
GR.API : g
CALI.IN : c
# comment
~A
12
1 8.5
11
2
9

{ for (i = 1; i <= NF; i++) lines[$i] = lines[$i] " " NR }

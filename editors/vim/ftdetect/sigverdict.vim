autocmd BufRead,BufNewFile *.rule setfiletype sigverdict

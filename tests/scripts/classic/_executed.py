print 'executed', name
made = name + '!'

from _check import show

for i in range(5):
    try:
        if i == 2:
            break
    finally:
        print("finally", i)
else:
    print("not reached")
while True:
    for j in ():
        pass
    else:
        break
print(i)
for source in ["break", "for x in y: pass\nelse: break", "while 1:\n def f(): break", "while 1:\n try: pass\n except* E: break"]:
    show(source)

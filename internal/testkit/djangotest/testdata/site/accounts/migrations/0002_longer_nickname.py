from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("accounts", "0001_initial")]
    operations = [migrations.AlterField("Member", "nickname", models.CharField(max_length=40, blank=True))]
